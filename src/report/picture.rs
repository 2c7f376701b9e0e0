//! A molecule as a skeletal formula in SVG.

use std::fmt::Write;

use super::layout::layout;
use super::point::{Point, bounding_box, crossing};
use crate::molecule::{BondOrder, Element, Molecule};

/// In pixels.
const BOND_LENGTH: f64 = 36.0;
const LABEL_RADIUS: f64 = 9.5;
const LINE_SPACING: f64 = 5.0;
/// Small molecules are centred in this much room, so that all are drawn at one scale.
const LEAST_SIZE: Point = Point { x: 230.0, y: 150.0 };
const MARGIN: Point = Point { x: 64.0, y: 30.0 };
const LAYOUT_ATTEMPTS: u64 = 6;

pub(super) struct Picture {
    pub svg: String,
    /// Whether it needs the room of two cards.
    pub is_wide: bool,
}

pub(super) fn picture(molecule: &Molecule) -> Picture {
    let points = Vec::from_iter(
        layout(molecule, LAYOUT_ATTEMPTS).into_iter().map(|point| point * BOND_LENGTH),
    );
    let [low, high] = bounding_box(&points);
    let needed = high - low + MARGIN;
    let is_wide = needed.x > 1.7 * LEAST_SIZE.x;
    let least = Point { x: LEAST_SIZE.x * if is_wide { 2.2 } else { 1.0 }, ..LEAST_SIZE };
    let size = Point {
        x: needed.x.max(least.x),
        y: needed.y.max(least.y * (needed.x / least.x).max(1.0)),
    };
    let corner = (low + high - size) * 0.5;
    let drawing = Drawing { molecule, points };
    let svg = format!(
        "<svg role=\"img\" viewBox=\"{:.1} {:.1} {:.1} {:.1}\" font-size=\"15\">\
         <g stroke=\"#1d2430\" stroke-width=\"1.6\" stroke-linecap=\"round\">{}</g>{}</svg>",
        corner.x,
        corner.y,
        size.x,
        size.y,
        drawing.bonds(),
        String::from_iter((0..molecule.atom_count()).filter_map(|atom| drawing.label(atom))),
    );
    Picture { svg, is_wide }
}

struct Drawing<'a> {
    molecule: &'a Molecule,
    points: Vec<Point>,
}

impl Drawing<'_> {
    fn directions(&self, atom: usize) -> impl Iterator<Item = Point> {
        self.molecule
            .neighbours(atom)
            .map(move |(to, _)| (self.points[to] - self.points[atom]).unit())
    }

    /// A carbon is a bare corner, unless nothing would show that it is there.
    fn is_labelled(&self, atom: usize) -> bool {
        let bend = self.directions(atom).fold(Point::default(), |sum, way| sum + way).length();
        let in_line = self.molecule.degree(atom) == 2 && bend < 0.35;
        self.molecule.element(atom) != Element::C
            || self.molecule.charge(atom) != 0
            || in_line
            || self.points.len() <= 2
    }

    /// Where two bonds cross, the one behind is broken, or the crossing would look like a carbon.
    fn bonds(&self) -> String {
        let (mut svg, mut behind) = (String::new(), Vec::new());
        for (a, b, order) in self.molecule.bonds() {
            let segment = [self.points[a], self.points[b]];
            for Point { x, y } in behind.iter().filter_map(|&other| crossing(segment, other)) {
                _ = write!(
                    svg,
                    "<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"5\" fill=\"#fff\" stroke=\"none\"/>"
                );
            }
            _ = write!(svg, "<path d=\"{}\"/>", self.bond(a, b, order));
            behind.push(segment);
        }
        svg
    }

    /// Path data for one to three strokes.
    fn bond(&self, a: usize, b: usize, order: BondOrder) -> String {
        let way = (self.points[b] - self.points[a]).unit();
        let gap = |atom| if self.is_labelled(atom) { LABEL_RADIUS } else { 0.0 };
        let strokes = match (order, self.inner_side(a, b)) {
            (BondOrder::Single, _) => vec![(0.0, 0.0)],
            (BondOrder::Double, Some(side)) => vec![(0.0, 0.0), (side, LINE_SPACING)],
            (BondOrder::Double, None) => vec![(-0.5, 0.0), (0.5, 0.0)],
            (BondOrder::Triple, _) => vec![(-0.85, 2.0), (0.0, 0.0), (0.85, 2.0)],
        };
        strokes.into_iter().fold(String::new(), |mut path, (offset, inset): (f64, f64)| {
            let shift = way.normal() * (offset * LINE_SPACING);
            let from = self.points[a] + shift + way * inset.max(gap(a));
            let to = self.points[b] + shift - way * inset.max(gap(b));
            _ = write!(path, "M{:.1} {:.1}L{:.1} {:.1}", from.x, from.y, to.x, to.y);
            path
        })
    }

    /// The side, 1 or -1, for a double bond's second stroke: towards its ring or its substituents.
    /// `None` centres the two strokes, as at a chain's end.
    fn inner_side(&self, a: usize, b: usize) -> Option<f64> {
        if [a, b].iter().any(|&end| self.molecule.degree(end) == 1) {
            return None;
        }
        let pull = |(neighbour, _): (usize, BondOrder)| {
            let weight = if self.molecule.degree(neighbour) > 1 { 1.0 } else { 0.3 };
            weight * self.points[neighbour].side_of([self.points[a], self.points[b]])
        };
        let neighbours = self.molecule.neighbours(a).chain(self.molecule.neighbours(b));
        Some(neighbours.map(pull).sum::<f64>().signum())
    }

    /// The symbol, centred on the atom, with its hydrogens and its charge where the bonds leave room.
    fn label(&self, atom: usize) -> Option<String> {
        if !self.is_labelled(atom) {
            return None;
        }
        let (element, Point { x, y }) = (self.molecule.element(atom), self.points[atom]);
        let text = |dx: f64, dy: f64, anchor: &str, text: &str| {
            format!(
                "<text x=\"{:.1}\" y=\"{:.1}\" text-anchor=\"{anchor}\">{text}</text>",
                x + dx,
                y + dy + 5.4
            )
        };
        let mut label = text(0.0, 0.0, "middle", element.symbol());
        let hydrogens = ["", "H", "H₂", "H₃", "H₄", "H₅", "H₆"][self.molecule.hydrogens(atom)];
        if !hydrogens.is_empty() {
            // The last two sit above and below the symbol, and are a last resort.
            let sides = [
                (6.0, 0.0, "start"),
                (-6.0, 0.0, "end"),
                (0.0, -14.0, "middle"),
                (0.0, 14.0, "middle"),
            ];
            let crowding = |&(x, y, _): &(f64, f64, &str)| {
                let nearest = self.directions(atom).map(|way| way.dot(Point { x, y }.unit()));
                (10.0 * nearest.fold(0.0, f64::max) + y.abs() / 3.0) as i32
            };
            let (dx, dy, anchor) = sides.into_iter().min_by_key(crowding)?;
            label += &text(dx, dy, anchor, hydrogens);
        }
        let charge = self.molecule.charge(atom);
        if charge != 0 {
            // Raised, in the corner that the bonds leave freer.
            let corners = [Point { x: 9.0, y: -9.0 }, Point { x: -9.0, y: -9.0 }];
            let crowding = |corner: &Point| {
                (10.0 * self.directions(atom).map(|way| way.dot(corner.unit())).fold(0.5, f64::max))
                    as i32
            };
            let corner = corners.into_iter().min_by_key(crowding)?;
            let sign = if charge > 0 { "+" } else { "−" };
            label += &text(
                corner.x,
                corner.y,
                "middle",
                &format!("<tspan font-size=\"12\">{sign}</tspan>"),
            );
        }
        Some(format!("<g fill=\"{}\">{label}</g>", colour(element)))
    }
}

fn colour(element: Element) -> &'static str {
    match element {
        Element::O => "#d21f1f",
        Element::N => "#2445d6",
        Element::S | Element::P => "#a87400",
        Element::F => "#0b8ea3",
        Element::Cl => "#1a8a2b",
        Element::Br | Element::I => "#8a2b6b",
        _ => "#1d2430",
    }
}

#[cfg(test)]
#[test]
fn charges_and_the_hydrogens_of_higher_valences_are_drawn() {
    let svg = |smiles| picture(&Molecule::from_smiles_with_charges(smiles).unwrap()).svg;
    let count = |smiles, text| svg(smiles).matches(text).count();
    assert_eq!([">+<", ">−<", ">H"].map(|text| count("c1ccccc1N(=O)=O", text)), [1, 1, 0]);
    assert_eq!(count("CO[PH](=O)OC", ">H<"), 1);
}
