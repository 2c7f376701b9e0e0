//! Where to draw each atom, with bonds about one unit long.
//!
//! Chains and fused rings follow the textbook rules, by chematic. Those rules put atoms on top of
//! each other in cages, which an unconstrained network loves, so such a layout is annealed instead.

use std::collections::VecDeque;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::point::{Point, bounding_box, crossing};
use crate::molecule::Molecule;

/// The room that an atom needs from other atoms, and from bonds that are not its own.
const ATOM_ROOM: f64 = 0.55;
const BOND_ROOM: f64 = 0.3;

const SWEEPS: i32 = 500;

/// A cage gets the best of `attempts` tries, at least one.
pub(super) fn layout(molecule: &Molecule, attempts: u64) -> Vec<Point> {
    let coordinates = chematic_depict::compute_layout(&molecule.to_chematic()).coords;
    let unit = 1.0 / chematic_depict::layout::BOND_LEN;
    let textbook = Vec::from_iter(coordinates.iter().map(|at| Point { x: at.x, y: at.y } * unit));
    let frame = Frame::new(molecule);
    if frame.is_clear(&textbook) && frame.has_even_bonds(&textbook) {
        return lay_flat(textbook);
    }
    let attempts = (0..attempts).map(|seed| {
        let points = frame.anneal(textbook.clone(), &mut ChaCha8Rng::seed_from_u64(seed));
        let strain: f64 = (0..points.len()).map(|atom| frame.strain(&points, atom, 1.0)).sum();
        (strain, points)
    });
    let (_, best) = attempts.min_by(|a, b| a.0.total_cmp(&b.0)).expect("there are attempts");
    // Flattening a cage shortens some of its bonds.
    lay_flat(best.into_iter().map(|point| point * 1.25).collect())
}

/// Turns the drawing, by a multiple of 15°, to fit a card that is wider than high.
fn lay_flat(points: Vec<Point>) -> Vec<Point> {
    let turns = (0..12).map(|step| {
        let (sin, cos) = (15.0 * f64::from(step)).to_radians().sin_cos();
        Vec::from_iter(points.iter().map(|&point| point * cos + point.normal() * sin))
    });
    let size = |points: &Vec<Point>| {
        let [low, high] = bounding_box(points);
        (100.0 * (high.x - low.x + 2.0 * (high.y - low.y))).round() as i64
    };
    turns.min_by_key(size).expect("there are turns")
}

struct Frame {
    bonds: Vec<[usize; 2]>,
    /// For each pair of atoms, their distance in a relaxed drawing.
    ideal: Vec<Vec<f64>>,
}

impl Frame {
    fn new(molecule: &Molecule) -> Self {
        // Chains zigzag and rings close, so distance grows more slowly than the count of bonds.
        let ideal_from = |atom| steps_from(molecule, atom).iter().map(|s| s.powf(0.8)).collect();
        Self {
            bonds: molecule.bonds().map(|(a, b, _)| [a, b]).collect(),
            ideal: (0..molecule.atom_count()).map(ideal_from).collect(),
        }
    }

    fn is_clear(&self, points: &[Point]) -> bool {
        points.iter().enumerate().all(|(atom, &at)| {
            let mut others = self.bonds.iter().filter(|bond| !bond.contains(&atom));
            points[..atom].iter().all(|&other| (at - other).length() >= ATOM_ROOM)
                && others.all(|bond| at.distance_to_segment(bond.map(|i| points[i])) >= BOND_ROOM)
        })
    }

    fn has_even_bonds(&self, points: &[Point]) -> bool {
        let segments = Vec::from_iter(self.bonds.iter().map(|bond| bond.map(|i| points[i])));
        segments.iter().all(|&[a, b]| {
            (0.7..1.5).contains(&(a - b).length())
                && !segments.iter().any(|&s| crossing(s, [a, b]).is_some())
        })
    }

    /// The part of the drawing's ugliness that depends on one atom. `care` scales the cost of
    /// clutter, which starts low so that atoms can pass through bonds.
    fn strain(&self, points: &[Point], atom: usize, care: f64) -> f64 {
        let at = points[atom];
        let lack = |distance: f64, room: f64| (1.0 - distance / (1.5 * room)).max(0.0).powi(2);
        let (mut stress, mut clutter) = (0.0, 0.0);
        for other in (0..points.len()).filter(|&other| other != atom) {
            let (distance, ideal) = ((at - points[other]).length(), self.ideal[atom][other]);
            stress += (distance / ideal - 1.0).powi(2);
            clutter += 8.0 * lack(distance, ATOM_ROOM);
        }
        for bond in &self.bonds {
            let segment = bond.map(|end| points[end]);
            if !bond.contains(&atom) {
                clutter += 8.0 * lack(at.distance_to_segment(segment), BOND_ROOM);
                continue;
            }
            for other in (0..points.len()).filter(|other| !bond.contains(other)) {
                clutter += 8.0 * lack(points[other].distance_to_segment(segment), BOND_ROOM);
            }
            let crossings =
                self.bonds.iter().filter_map(|b| crossing(segment, b.map(|end| points[end])));
            clutter += 0.25 * crossings.count() as f64;
        }
        stress + care * clutter
    }

    fn anneal(&self, mut points: Vec<Point>, rng: &mut impl Rng) -> Vec<Point> {
        for sweep in 0..SWEEPS {
            let heat = 0.984_f64.powi(sweep);
            let (reach, care) =
                (1.2 * heat.sqrt(), (2.5 * f64::from(sweep) / f64::from(SWEEPS)).min(1.0));
            for atom in 0..points.len() {
                let (was, before) = (points[atom], self.strain(&points, atom, care));
                let [x, y] = [(); 2].map(|()| rng.random_range(-reach..reach));
                points[atom] = was + Point { x, y };
                if self.strain(&points, atom, care) > before - 0.5 * heat * rng.random::<f64>().ln()
                {
                    points[atom] = was;
                }
            }
        }
        points
    }
}

/// The number of bonds on the shortest path to each atom.
pub(super) fn steps_from(molecule: &Molecule, start: usize) -> Vec<f64> {
    let mut steps = vec![f64::INFINITY; molecule.atom_count()];
    let mut queue = VecDeque::from([(start, 0.0)]);
    while let Some((atom, count)) = queue.pop_front() {
        if count < steps[atom] {
            steps[atom] = count;
            queue.extend(molecule.neighbours(atom).map(|(to, _)| (to, count + 1.0)));
        }
    }
    steps
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::molecule::BondOrder;
    use crate::testing::{COFCL, random_molecule, rng};

    #[test]
    fn no_atom_hides_another_or_sits_on_a_bond() {
        let cages = ["C12C3C1C23", "C12C3C4C1C5C2C3C45", "C1C2CC3CC1CC(C2)C3", "C1CC2CCC1CC2"];
        let cages = cages.map(|smiles| Molecule::from_smiles(smiles).unwrap());
        let mut rng = rng(0);
        let random =
            (0..40).map(|i| random_molecule(&mut rng, &COFCL, &BondOrder::ALL, 2 + i / 3, i % 6));
        for molecule in cages.into_iter().chain(random) {
            assert!(Frame::new(&molecule).is_clear(&layout(&molecule, 2)), "{}", molecule.smiles());
        }
    }
}
