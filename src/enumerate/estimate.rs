//! A quick estimate of the size of a space.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::generator::{Generator, Workspace};
use super::region::{Extent, Region};
use super::rules::Rules;
use crate::space::Space;

/// How many regions stand in for each level of the tree.
const SAMPLE: usize = 24;
/// Past this many skeletons the rest of the tree is extrapolated.
const COUNTLESS: f64 = 1e7;
/// In known chemistry, the largest size that is counted, and the least factor for each further atom.
const COUNTED_ATOMS: usize = 6;
const LEAST_GROWTH: f64 = 1.5;

/// About how many molecules the enumerator would evaluate. Takes a few milliseconds, and always
/// gives the same answer.
pub(crate) fn estimate_size(space: &Space) -> f64 {
    if space.is_known() {
        return extrapolate(space);
    }
    let (generator, mut workspace) = (Generator::new(space), Workspace::default());
    let mut total = 0.0;
    for size in Region::EVERYTHING.split(&generator, &mut workspace).unwrap_or_default() {
        let molecules = estimate(size, &generator, &mut workspace);
        total += molecules;
        if molecules < 0.2 * total {
            break;
        }
    }
    total
}

/// The skeletons of known chemistry differ too much to sample. But its size grows by a steady factor
/// with each atom, so small sizes are counted, without the minima that only larger ones can meet.
fn extrapolate(space: &Space) -> f64 {
    if space.skeleton.is_some() {
        let (generator, mut workspace) = (Generator::new(space), Workspace::default());
        let whole = Region::EVERYTHING.split(&generator, &mut workspace).unwrap_or_default();
        return whole.iter().map(|region| region.guess(&generator, &mut workspace)).sum();
    }
    let count = |atoms| space.without_minima(atoms..=atoms).count() as f64;
    let atoms = *space.atoms.end();
    let counted = atoms.min(COUNTED_ATOMS);
    if counted == atoms {
        return count(atoms);
    }
    let [smaller, larger] = [counted - 2, counted].map(|atoms| count(atoms).max(1.0));
    larger * (larger / smaller).sqrt().max(LEAST_GROWTH).powi((atoms - counted) as i32)
}

/// Descends the free space's tree a level at a time, thinning each level to a weighted sample.
fn estimate(root: Region, generator: &Generator, workspace: &mut Workspace) -> f64 {
    let Generator::Free(rules) = generator else { unreachable!("known chemistry is extrapolated") };
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let mut level = vec![(root, 1.0)];
    let (mut molecules, mut width) = (0.0, 1.0);
    while !level.is_empty() {
        let mut next = Vec::new();
        for (region, weight) in level {
            match region.split(generator, workspace) {
                Some(parts) => next.extend(parts.into_iter().map(|part| (part, weight))),
                None => molecules += weight,
            }
        }
        let previous_width = std::mem::replace(&mut width, next.iter().map(|part| part.1).sum());
        if let Some((Region(Extent::Growing { from, atoms }), _)) = next.first()
            && width > COUNTLESS
        {
            let skeletons =
                width * (width / previous_width).powi((atoms - from.graph.atoms) as i32);
            return skeletons
                * f64::from(rules.upgrades[2].count_ones().max(1)).powi(*atoms as i32);
        }
        level = thinned(next, rules, &mut rng);
    }
    molecules
}

/// Keeps evenly spaced regions, favouring those that promise many molecules, and reweighs them.
fn thinned(level: Vec<(Region, f64)>, rules: &Rules, rng: &mut impl Rng) -> Vec<(Region, f64)> {
    if level.len() <= SAMPLE {
        return level;
    }
    let promise = |(region, weight): &(Region, f64)| match &region.0 {
        Extent::Growing { from: skeleton, .. } => weight * rules.labellings(&skeleton.graph, !0),
        Extent::Labelled { skeleton, prefix } if prefix.is_empty() => {
            weight * rules.labellings(&skeleton.graph, !0)
        }
        _ => *weight,
    };
    let spacing = level.iter().map(promise).sum::<f64>() / SAMPLE as f64;
    let mut position = rng.random::<f64>();
    let sample = level.into_iter().filter_map(|part| {
        let share = promise(&part) / spacing;
        position += share;
        let hits = position.floor();
        position -= hits;
        (hits > 0.0).then(|| (part.0, part.1 * hits / share))
    });
    sample.collect()
}
