//! The shapes of ring systems with three rings.

use std::collections::BTreeSet;

use crate::order::Order;

/// Its ends, and how many bonds it has. With more than one, it stands for any longer path too.
pub type Path = ([usize; 2], usize);

/// The paths between the atoms that have three or four ring bonds. No bond is a bridge, and the
/// degrees exceed two by four in all, which leaves six ways. The first paths make a spanning tree.
const KERNELS: [&[[usize; 2]]; 6] = [
    &[[0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]],
    &[[0, 1], [1, 2], [2, 3], [0, 1], [2, 3], [0, 3]],
    &[[0, 1], [0, 2], [0, 1], [0, 2], [1, 2]],
    &[[0, 1], [0, 2], [1, 2], [1, 2], [0, 0]],
    &[[0, 1], [0, 1], [0, 1], [0, 1]],
    &[[0, 1], [0, 1], [0, 0], [1, 1]],
];

/// Every system with no ring of fewer than `least_size` atoms stretches from one of these.
pub fn tricycles(least_size: usize) -> Vec<Vec<Path>> {
    let (mut shapes, mut seen) = (Vec::new(), BTreeSet::new());
    for kernel in KERNELS {
        let cycles = cycles(kernel);
        for code in 0..least_size.pow(kernel.len() as u32) {
            let bonds = |path: usize| 1 + code / least_size.pow(path as u32) % least_size;
            let size = |cycle: &[usize]| cycle.iter().copied().map(bonds).sum::<usize>();
            let is_shortest = |path: usize| {
                bonds(path) <= 2
                    || cycles.iter().any(|cycle| cycle.contains(&path) && size(cycle) == least_size)
            };
            if cycles.iter().all(|cycle| size(cycle) >= least_size)
                && (0..kernel.len()).all(is_shortest)
            {
                let shape = Vec::from_iter(kernel.iter().copied().zip((0..).map(bonds)));
                shapes.extend(seen.insert(canonical(&shape)).then_some(shape));
            }
        }
    }
    shapes
}

/// The sets of paths that meet every atom an even number of times.
fn cycles(kernel: &[[usize; 2]]) -> Vec<Vec<usize>> {
    let sets = (1..1 << kernel.len())
        .map(|set| Vec::from_iter((0..kernel.len()).filter(|path| set >> path & 1 == 1)));
    let is_even = |set: &Vec<usize>| {
        set.iter().flat_map(|&path| kernel[path]).fold(0, |odd, end| odd ^ 1 << end) == 0
    };
    sets.filter(is_even).collect()
}

/// The same however the ends are numbered.
fn canonical(shape: &[Path]) -> Option<Vec<Path>> {
    let maps = (0..256).map(|code| [0, 2, 4, 6].map(|shift| code >> shift & 3));
    let renumbered = |map: [usize; 4]| {
        let path = |&([a, b], bonds): &Path| ([map[a].min(map[b]), map[a].max(map[b])], bonds);
        let mut paths = Vec::from_iter(shape.iter().map(path));
        paths.order();
        paths
    };
    maps.filter(|map| (0..4).all(|end| map.contains(&end))).map(renumbered).min()
}
