use super::*;

/// A V2000 record. An atom is its symbol, perhaps followed by the columns after it.
fn record(atoms: &[&str], bonds: &[(usize, usize, u8)], properties: &str, value: &str) -> String {
    let mut text = format!(
        "\n  test\n\n{:3}{:3}  0  0  0  0  0  0  0  0999 V2000\n",
        atoms.len(),
        bonds.len()
    );
    text.extend(atoms.iter().map(|atom| format!("    0.0000    0.0000    0.0000 {atom}\n")));
    text.extend(bonds.iter().map(|(a, b, order)| format!("{a:3}{b:3}{order:3}  0\n")));
    format!("{text}{properties}M  END\n>  <y>  (1)\n{value}\n\n$$$$\n")
}

fn ethanol(value: &str) -> String {
    record(&["C", "C", "O"], &[(1, 2, 1), (2, 3, 1)], "", value)
}

const ACETYL_CHLORIDE: &str = "17
  test

  0  0  0     0  0            999 V3000
M  V30 BEGIN CTAB
M  V30 COUNTS 4 3 0 0 0
M  V30 BEGIN ATOM
M  V30 10 C 0 0 0 0
M  V30 20 C 0 0 -
M  V30 0 0 CFG=0
M  V30 30 O 0 0 0 0
M  V30 40 Cl 0 0 0 0
M  V30 END ATOM
M  V30 BEGIN BOND
M  V30 1 1 10 20
M  V30 2 2 20 30
M  V30 3 1 20 40
M  V30 END BOND
M  V30 END CTAB
M  END
> <note>
two
lines

> <y>
324,5
";

fn smiles(text: &str) -> Result<String> {
    let table = parse(text, &Options::default())?;
    table.rows().next().unwrap().checked_smiles().map(String::from)
}

#[test]
fn both_versions_give_rows_with_their_fields() {
    let text = format!("\n{}{}{ACETYL_CHLORIDE}", ethanol("351,5"), ethanol(""));
    assert_eq!(detected(&text), ["2 CCO 351.5", "16 CCO NaN", "30 CC(=O)Cl 324.5"]);
}

#[test]
fn hydrogens_charges_isotopes_and_radicals_reach_the_smiles() {
    let (pair, star) = ([(1, 2, 1)], [(1, 2, 1), (2, 3, 2), (2, 4, 1)]);
    let pyrrole = [(1, 2, 4), (2, 3, 4), (3, 4, 4), (4, 5, 4), (5, 1, 4), (1, 6, 1)];
    for (text, expected) in [
        (record(&["C", "O", "H"], &[(1, 2, 1), (2, 3, 1)], "", "1"), "CO"),
        (record(&["C", "Si"], &pair, "", "1"), "C[SiH3]"),
        (record(&["C", "CL"], &pair, "", "1"), "CCl"),
        (record(&["N", "C", "C", "C", "C", "H"], &pyrrole, "", "1"), "[nH]1cccc1"),
        (record(&["C", "N   0  3", "O", "O   0  5"], &star, "", "1"), "C[N+](=O)[O-]"),
        (
            record(&["C   0  3", "N", "O", "O"], &star, "M  CHG  2   2   1   4  -1\n", "1"),
            "C[N+](=O)[O-]",
        ),
        (record(&["C", "S", "O", "C"], &star, "", "1"), "CS(=O)C"),
        (record(&["C", "N   0  3"], &pair, "", "1"), "C[NH3+]"),
        (record(&["C", "C"], &pair, "M  RAD  1   2   2\n", "1"), "C[CH2]"),
        (record(&["C", "C   0  0  0  0  0  3"], &pair, "", "1"), "C[CH2]"),
        (record(&["C", "C   1"], &pair, "", "1"), "C[13CH3]"),
        (record(&["O", "D"], &pair, "", "1"), "O[2H]"),
        (record(&["C", "O"], &[], "", "1"), "C.O"),
        (ACETYL_CHLORIDE.replace("Cl 0 0 0 0", "O 0 0 0 0 CHG=-1 MASS=18"), "CC(=O)[18O-]"),
    ] {
        assert_eq!(smiles(&text).unwrap(), expected, "{text}");
    }
}

#[test]
fn a_bad_record_is_refused_alone() {
    let pair = [(1, 2, 1)];
    for (bad, complaint) in [
        (record(&[], &[], "", "1"), "no atoms"),
        (record(&["C", "R#"], &pair, "", "1"), "`R#` is not an element"),
        (record(&["C", "C"], &[(1, 3, 1)], "", "1"), "atom 3"),
        (record(&["C", "C"], &[(1, 2, 8)], "", "1"), "bond type 8"),
        (record(&["C", "C"], &[(1, 2, 1), (2, 1, 1)], "", "1"), "twice"),
        (record(&["C", "C"], &pair, "A    2\nPh\n", "1"), "`Ph`"),
        (record(&["C", "C"], &pair, "M  STY  1   1 SRU\n", "1"), "polymer"),
        (ethanol("1").replace("  3  2  0", "  3  1  0"), "more atoms or bonds"),
        (ethanol("1").replace("M  END\n", ""), "M  END"),
        (ethanol("1").replace("$$$$\n", "") + &ethanol("1"), "$$$$"),
        (ACETYL_CHLORIDE.replace("M  V30 3 1 20 40\n", "") + "$$$$\n", "COUNTS"),
    ] {
        let found = detected(&format!("{}{bad}{}", ethanol("2"), ethanol("3")));
        assert!(found[1].starts_with("15 ") && found[1].contains(complaint), "{found:?}");
        assert!(found.len() == 3 && found[2].ends_with("CCO 3"), "{found:?}");
    }
}

#[test]
fn a_field_can_stand_in_for_the_structure() {
    let text = record(&[], &[], "", "7").replace("$$$$", "> <SMILES>\nCCF\n\n$$$$");
    let options = Options { smiles_column: Some("smiles".into()), ..Options::default() };
    assert_eq!(rows(&text, &options, &[]).unwrap(), ["1 CCF 7"]);
}

#[test]
fn damage_never_panics() {
    let intact = format!(
        "{}{ACETYL_CHLORIDE}",
        record(&["C", "O"], &[(1, 2, 1)], "M  CHG  1   1   0\n", "1")
    );
    let mut refused = 0;
    for at in 0..intact.len() {
        for patch in ["", "9", "-", "\n", "é"] {
            let text = format!("{}{patch}{}", &intact[..at], &intact[at + 1..]);
            let table = Table::parse(Path::new("a.sdf"), &text, &Options::default()).unwrap();
            refused += table.rows().filter(|row| row.checked_smiles().is_err()).count();
        }
    }
    assert!(refused > 500, "{refused}");
}
