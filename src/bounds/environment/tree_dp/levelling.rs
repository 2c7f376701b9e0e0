//! A start for the prices of loose arms that does not depend on how prices happen to be written.
//!
//! Moving a constant from one side of a kind of bond to the other changes no molecule's price. But
//! a descent on the highest surplus can stall far from the best such shifts. Least squares cannot.

use crate::bounds::environment::groups::Domain;
use crate::bounds::environment::kernels::{add_scaled, dot};
use crate::bounds::environment::tuning::MOST_LEVELLING_STEPS;

/// By port: the shifts, opposite on the two sides of a bond, that make these members' surpluses as
/// equal as they can be. Conjugate gradients find them, to about the tolerance.
pub fn levelling_shifts(domain: &Domain, surpluses: &[(usize, f64)], tolerance: f64) -> Vec<f64> {
    let sides = Sides::of(domain);
    let ports = |member: usize| domain.members[member].ports.iter();
    // Of half the sum of squared deviations from the mean.
    let gradient = |values: Vec<f64>| {
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        let mut sums = vec![0.0; sides.bonds];
        for (&(member, _), value) in surpluses.iter().zip(values) {
            for &(bond, sign) in ports(member).map(|&port| &sides.of_port[port]) {
                sums[bond] += sign * (value - mean);
            }
        }
        sums
    };
    let curvature = |shifts: &[f64]| {
        let gain = |member| ports(member).map(|&port| sides.shift(shifts, port)).sum();
        gradient(surpluses.iter().map(|&(member, _)| gain(member)).collect())
    };
    let mut arms = vec![0.0; sides.bonds];
    for &port in surpluses.iter().flat_map(|&(member, _)| ports(member)) {
        arms[sides.of_port[port].0] += 1.0;
    }
    let slopes = gradient(surpluses.iter().map(|&(_, surplus)| surplus).collect());
    let shifts = minimise(slopes, &arms, curvature, tolerance);
    (0..domain.ports.len()).map(|port| sides.shift(&shifts, port)).collect()
}

struct Sides {
    /// The kind of bond, and a sign: zero if both of its sides are the same.
    of_port: Vec<(usize, f64)>,
    bonds: usize,
}

impl Sides {
    fn of(domain: &Domain) -> Self {
        let mut sides = Self { of_port: Vec::new(), bonds: 0 };
        for side in domain.sides() {
            let mates = &domain.ports[side.start].mates;
            let place = match sides.of_port.get(mates.start) {
                Some(&(bond, sign)) => (bond, -sign),
                None => (sides.bonds, f64::from(*mates != side)),
            };
            sides.bonds = sides.bonds.max(place.0 + 1);
            sides.of_port.resize(side.end, place);
        }
        sides
    }

    fn shift(&self, shifts: &[f64], port: usize) -> f64 {
        let (bond, sign) = self.of_port[port];
        sign * shifts[bond]
    }
}

/// Minimises a convex quadratic that has this `gradient` at zero. `curvature` multiplies by its
/// Hessian, whose diagonal is about `scales`.
fn minimise(
    mut gradient: Vec<f64>,
    scales: &[f64],
    curvature: impl Fn(&[f64]) -> Vec<f64>,
    tolerance: f64,
) -> Vec<f64> {
    let mut point = vec![0.0; gradient.len()];
    let (mut direction, mut descent) = (point.clone(), f64::INFINITY);
    for _ in 0..MOST_LEVELLING_STEPS {
        let steps = gradient.iter().zip(scales).map(|(slope, scale)| -slope / scale.max(1.0));
        let mut steps = Vec::from_iter(steps);
        if steps.iter().all(|step| step.abs() <= tolerance) {
            break;
        }
        let earlier = std::mem::replace(&mut descent, -dot(&gradient, &steps));
        add_scaled(&mut steps, descent / earlier, &direction);
        direction = steps;
        let change = curvature(&direction);
        let length = descent / dot(&direction, &change);
        if !(length > 0.0 && length.is_finite()) {
            break;
        }
        add_scaled(&mut point, length, &direction);
        add_scaled(&mut gradient, length, &change);
    }
    point
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;
    use crate::bounds::environment::tests::steps::with_solver;
    use crate::enumerate::tests::random_problem;
    use crate::molecule::BondOrder;
    use crate::space::Space;
    use crate::testing::{COFCL, rng};

    #[test]
    fn the_shifts_cancel_on_each_bond_and_undo_any_others() {
        let space = Space::basic(8..=8, &COFCL[..2], &BondOrder::ALL[..2], 0..=3);
        with_solver(&random_problem(0, space), |solver| {
            let (domain, rng) = (&solver.region.scope.domain, &mut rng(0));
            let sides = Sides::of(domain);
            let planted = Vec::from_iter((0..sides.bonds).map(|_| rng.random_range(-9.0..9.0)));
            let surpluses = domain.members.iter().map(|member| {
                5.0 + member.ports.iter().map(|&port| sides.shift(&planted, port)).sum::<f64>()
            });
            let surpluses = Vec::from_iter(surpluses.enumerate());
            let shifts = levelling_shifts(domain, &surpluses, 1e-9);
            for port in 0..shifts.len() {
                assert!(domain.partners(port).all(|mate| shifts[mate] == -shifts[port]));
            }
            for (member, surplus) in surpluses {
                let shift: f64 = domain.members[member].ports.iter().map(|&it| shifts[it]).sum();
                assert!((surplus + shift - 5.0).abs() < 1e-4, "{surplus} {shift}");
            }
        });
    }
}
