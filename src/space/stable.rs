//! The `--stable` preset.

/// What the preset forbids: groups that decompose, rearrange or are badly strained.
pub(super) const UNSTABLE: [(&str, &str); 24] = [
    ("peroxide", "[#8]~[#8]"),
    ("sulfenic acid or ester", "[#16X2]~[#8X2]"),
    ("chain of three sulfur atoms", "[#16]~[#16]~[#16]"),
    ("chain of three nitrogen atoms, unless aromatic or an azide", "[#7]!:[#7+0]~[#7]"),
    ("chain of three nitrogen atoms, saturated at two adjacent ones", "[#7X3+0]~[#7X3+0]~[#7]"),
    ("chain of three nitrogen atoms, saturated at both ends", "[#7X3+0]~[#7+0]~[#7X3+0]"),
    ("aromatic chain of three nitrogen atoms, unless in a ring of five or six", "n:[n!r5!r6]:n"),
    ("aromatic chain of four nitrogen atoms, unless in a ring of five", "n:[n!r5]:n:n"),
    ("chain of five nitrogen atoms", "[#7]~[#7]~[#7]~[#7]~[#7]"),
    ("halogen on a heteroatom", "[F,Cl,Br,I]~[#7,#8,#15,#16,F,Cl,Br,I]"),
    ("geminal diol, hemiacetal or hemiaminal", "[OH][CX4][#7,#8,#16]"),
    ("geminal halohydrin or haloamine", "[O,N;!H0][CX4][F,Cl,Br,I]"),
    ("carbonic or carbamic acid", "[OH]C(=O)[#7,#8,#16]"),
    ("acyl halide", "O=C[F,Cl,Br,I]"),
    ("enol or imidic acid", "[OH]C=[#6,#7]"),
    ("ynol, ynol ether or haloalkyne", "[#8,F,Cl,Br,I]C#*"),
    ("allene or ketene", "[#6]=[#6]=*"),
    ("conjugated diyne", "C#CC#C"),
    ("triple bond in a ring", "*#;@*"),
    ("unsaturated three-membered ring", "[#6X3,#7X2]1~*~*~1"),
    ("cyclobutadiene", "[#6X3,#7X2]1~[#6X3,#7X2]~[#6X3,#7X2]~[#6X3,#7X2]~1"),
    ("cumulated bonds in a ring", "*=;@*=;@*"),
    ("fused, bridged or spiro three-membered ring", "*@*1~*~*~1"),
    ("fused, bridged or spiro four-membered ring", "*@*1~*~*~*~1"),
];

#[cfg(test)]
#[test]
fn the_manual_lists_every_pattern() {
    let manual = include_str!("../../docs/design-space.md");
    for (name, smarts) in UNSTABLE {
        assert!(manual.contains(&format!("| {name} | `{smarts}` |")), "{name}");
    }
}
