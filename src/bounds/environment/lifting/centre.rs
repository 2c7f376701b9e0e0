//! Sequential lifting at one member: the walk over all of its environments.

use fearless_simd::Level;
use fearless_simd::prelude::*;
use smallvec::SmallVec;

use super::appraisal::{Appraiser, Scratch, Surroundings};
use super::lifter::{Coverage, Lifter};
use super::lines::{add, packed};
use super::room::Need;
use crate::bounds::environment::kernels::{argmax, larger};
use crate::molecule::MAX_DEGREE;
use crate::simd::{Line, vectorised};

/// A member's prices. Each holds one value, or one per direction and then one per opposite.
pub struct Charges {
    pub constant: Vec<f64>,
    pub pairs: Vec<usize>,
    pub charges: Vec<f64>,
}

struct Partner {
    port: usize,
    mate: usize,
    need: Need,
}

/// The ranks that each arm may take.
type Arms<'a> = SmallVec<[&'a [usize]; MAX_DEGREE]>;

/// Some arms filled: their running totals.
#[derive(Clone, Copy, Default)]
struct Prefix {
    need: Need,
    /// How many of them hold the partner that is being lifted.
    copies: usize,
    paid: f64,
}

pub struct Centre<'a, L: Line> {
    lifter: &'a Lifter<'a>,
    appraiser: &'a Appraiser<L>,
    member: usize,
    /// By rank, and so by rising slack. Each port's best comes before all others, and is free.
    partners: Vec<Partner>,
    firsts: usize,
    spare_atoms: usize,
    /// By rank, then line.
    messages: Vec<L>,
    /// By arms filled, then line: the input to the second convolution.
    inputs: Vec<L>,
    scratch: Scratch<L>,
    /// Without opposites: each rank's charge, and last the constant.
    scalars: Vec<f64>,
    /// With them, the same in lines; then by arms filled, what has been paid.
    vectors: Vec<L>,
    paid: Vec<L>,
    /// One environment's values, and the least charge that covers all so far.
    values: Vec<L>,
    needed: (f64, Vec<L>),
}

impl<'a, L: Line> Centre<'a, L> {
    pub fn new(lifter: &'a Lifter<'a>, appraiser: &'a Appraiser<L>, index: usize) -> Self {
        let (embedding, domain) = (lifter.embedding, &lifter.scope.domain);
        let member = &domain.members[index];
        let (partners, firsts, spare_atoms) = ranked_partners(lifter, index);
        let receive = embedding.receive(member.group);
        let base: Vec<L> = packed(&embedding.base[member.group]);
        let mut messages = vec![L::default(); partners.len().max(1) * base.len()];
        for (partner, lines) in partners.iter().zip(messages.chunks_mut(base.len())) {
            for (neuron, &sent) in embedding.sent(domain, partner.mate).iter().enumerate() {
                lines[neuron / L::LANES].lanes_mut()[neuron % L::LANES] = L::round(receive * sent);
            }
        }
        let directions = lifter.directions.nrows();
        let lines = |rows: usize| {
            vec![
                L::default();
                if lifter.opposites { 2 * directions.div_ceil(L::LANES) * rows } else { 0 }
            ]
        };
        Self {
            inputs: base.repeat(MAX_DEGREE),
            scratch: appraiser.scratch(base.len()),
            scalars: vec![0.0; partners.len() + 1],
            vectors: lines(partners.len() + 1),
            paid: lines(MAX_DEGREE),
            values: lines(1),
            needed: (0.0, lines(1)),
            member: index,
            lifter,
            appraiser,
            partners,
            firsts,
            spare_atoms,
            messages,
        }
    }

    /// `None` if the run is stopped first.
    pub fn lift(mut self) -> Option<Charges> {
        let domain = &self.lifter.scope.domain;
        let (constant, lines) = (self.partners.len(), self.values.len());
        let ports: SmallVec<[usize; MAX_DEGREE]> =
            self.partners[..self.firsts].iter().map(|first| first.port).collect();
        let list_of = |port: usize| ports.partition_point(|&other| other < port);
        let mut ranked: Vec<Vec<usize>> = (0..self.firsts).map(|first| vec![first]).collect();
        // The environment of best partners comes first, and sets the constant.
        for lifted in [constant].into_iter().chain(self.firsts..constant) {
            let (mut arms, mut others) = (Arms::new(), &domain.members[self.member].ports);
            if let Some(partner) = self.partners.get(lifted) {
                if !partner.need.fits(self.spare_atoms) {
                    continue;
                }
                if matches!(self.lifter.coverage, Coverage::All { .. }) {
                    ranked[list_of(partner.port)].push(lifted);
                }
                others = &domain.ports[partner.port].others;
                arms.push(std::slice::from_ref(&lifted));
            }
            arms.extend(others.iter().map(|&port| &ranked[list_of(port)][..]));
            self.needed.0 = f64::NEG_INFINITY;
            self.needed.1.iter_mut().for_each(|line| line.lanes_mut().fill(L::floor(false)));
            self.paid[..lines].copy_from_slice(&self.vectors[constant * lines..]);
            vectorised!(widest Level::new(), simd => self.cover(simd, lifted, &arms))?;
            self.scalars[lifted] = self.needed.0;
            self.vectors[lifted * lines..][..lines].copy_from_slice(&self.needed.1);
        }
        Some(self.into_charges())
    }

    /// Finds the least charge for `lifted` that covers every way to fill the arms.
    /// Arms that share a list are filled in one order only.
    #[inline(always)]
    fn cover<S: Simd>(&mut self, simd: S, lifted: usize, arms: &Arms) -> Option<()> {
        let (width, lines) = (self.inputs.len() / MAX_DEGREE, self.values.len());
        let mut prefixes =
            [Prefix { paid: self.scalars[self.partners.len()], ..Prefix::default() }; MAX_DEGREE];
        let (mut next, mut mates, mut arm) = ([0; MAX_DEGREE], [0; MAX_DEGREE], 0);
        loop {
            if arm + 1 >= arms.len() {
                // A member without arms takes one blank message.
                let ranks = arms.get(arm).map_or(&[0][..], |ranks| &ranks[next[arm]..]);
                self.finish(simd, prefixes[arm], ranks, lifted, &mut mates[..arms.len()]);
            } else if let Some(&rank) = arms[arm].get(next[arm])
                && prefixes[arm].need.with(self.partners[rank].need).is_in_budget()
            {
                next[arm] += 1;
                let Prefix { need, copies, paid } = prefixes[arm];
                let need = need.with(self.partners[rank].need);
                if need.fits(self.spare_atoms) {
                    prefixes[arm + 1] = Prefix {
                        need,
                        copies: copies + usize::from(rank == lifted),
                        paid: paid + self.scalars[rank],
                    };
                    mates[arm] = self.partners[rank].mate;
                    extend(simd, &mut self.inputs, arm, &self.messages[rank * width..][..width]);
                    extend(simd, &mut self.paid, arm, &self.vectors[rank * lines..][..lines]);
                    next[arm + 1] =
                        if std::ptr::eq(arms[arm], arms[arm + 1]) { next[arm] - 1 } else { 0 };
                    arm += 1;
                }
                continue;
            }
            if self.lifter.stop.requested() {
                return None;
            }
            let Some(earlier) = arm.checked_sub(1) else { return Some(()) };
            arm = earlier;
        }
    }

    /// The innermost loop: every choice for the last arm.
    #[inline(always)]
    fn finish<S: Simd>(
        &mut self,
        simd: S,
        prefix: Prefix,
        ranks: &[usize],
        lifted: usize,
        mates: &mut [usize],
    ) {
        const SHARES: [f64; MAX_DEGREE + 1] = [1.0, 1.0, 0.5, 1.0 / 3.0, 0.25];
        let (width, lines, arm) =
            (self.inputs.len() / MAX_DEGREE, self.values.len(), mates.len().saturating_sub(1));
        let (partial, paid) =
            (&self.inputs[arm * width..][..width], &self.paid[arm * lines..][..lines]);
        let mut needed = self.needed.0;
        for &rank in ranks {
            if let Some(partner) = self.partners.get(rank) {
                let need = prefix.need.with(partner.need);
                if !need.is_in_budget() {
                    break;
                } else if !need.fits(self.spare_atoms) {
                    continue;
                }
                mates[arm] = partner.mate;
            }
            let around = Surroundings {
                member: self.member,
                mates,
                partial,
                last: &self.messages[rank * width..][..width],
            };
            let share = SHARES[prefix.copies + usize::from(rank == lifted)];
            if lines == 0 {
                let value = self.appraiser.along_first(simd, around, &mut self.scratch);
                needed = larger((value - prefix.paid - self.scalars[rank]) * share, needed);
                continue;
            }
            self.appraiser.along_all(simd, around, &mut self.scratch, &mut self.values);
            let terms = self.values.iter().zip(paid).zip(&self.vectors[rank * lines..]);
            for (needed, ((value, paid), charge)) in self.needed.1.iter_mut().zip(terms) {
                let unpaid = value.load(simd) - paid.load(simd) - charge.load(simd);
                needed.store((unpaid * L::round(share)).max(needed.load(simd)));
            }
        }
        self.needed.0 = needed;
    }

    fn into_charges(self) -> Charges {
        let (directions, lines) = (self.lifter.directions.nrows(), self.values.len());
        let mut charges = match lines {
            0 => self.scalars,
            _ => self
                .vectors
                .chunks(lines / 2)
                .flat_map(|half| (0..directions).map(|lane| L::get(half, lane)))
                .collect(),
        };
        let width = charges.len() / (self.partners.len() + 1);
        let allowance = |lane: usize| {
            let largest = charges[lane..]
                .iter()
                .step_by(width)
                .fold(0.0, |most, charge| larger(most, charge.abs()));
            self.appraiser.rounding[lane % directions] + 40.0 * L::ROUNDOFF * largest
        };
        let allowances: Vec<f64> = (0..width).map(allowance).collect();
        let mut constant = charges.split_off(charges.len() - width);
        constant
            .iter_mut()
            .zip(allowances)
            .for_each(|(constant, allowance)| *constant += allowance);
        let settled = &self.appraiser.settled[self.member];
        let shares = settled.iter().copied().chain(settled.iter().map(|share| -share));
        constant.iter_mut().zip(shares).for_each(|(constant, share)| *constant += share);
        let pairs = self
            .partners
            .iter()
            .map(|partner| self.lifter.scope.domain.pair(partner.port, partner.mate));
        Charges { constant, pairs: pairs.collect(), charges }
    }
}

/// The member's partners by rank, how many are a port's best, and the atoms left to them.
/// A partner's need counts only what exceeds the least at its port.
fn ranked_partners(lifter: &Lifter, index: usize) -> (Vec<Partner>, usize, usize) {
    let domain = &lifter.scope.domain;
    let member = &domain.members[index];
    let (merits, room) = match lifter.coverage {
        Coverage::All { merit, room } => (merit, Some(room)),
        Coverage::Estimate => (&[][..], None),
    };
    let merit = |partner: &Partner| {
        merits.get(domain.pair(partner.port, partner.mate)).copied().unwrap_or(0.0)
    };
    let (mut firsts, mut later, mut taken) = (Vec::new(), Vec::new(), member.size);
    for equal in member.ports.chunk_by(|a, b| a == b) {
        let port = equal[0];
        let partner = |mate| Partner {
            port,
            mate,
            need: room.map(|room| room.need(port, mate)).unwrap_or_default(),
        };
        let mut all: Vec<Partner> = domain.partners(port).map(partner).collect();
        let least = all.iter().map(|partner| partner.need.own).min().unwrap_or(0);
        all.iter_mut().for_each(|partner| partner.need.own -= least);
        taken += least * equal.len();
        let favourite = room.is_none().then(|| lifter.focus.partners(domain, port)[0]);
        let best = argmax(
            all.iter().map(|partner| merit(partner) + f64::from(favourite == Some(partner.mate))),
        );
        // With the best counted as small, every partner that fits at all is in some environment.
        firsts.push(Partner { need: Need::default(), ..all.remove(best) });
        later.extend(all);
    }
    later.sort_by(|a, b| a.need.slack.total_cmp(&b.need.slack).then(merit(b).total_cmp(&merit(a))));
    let count = firsts.len();
    firsts.extend(later);
    (firsts, count, room.map_or(0, |room| room.atoms.saturating_sub(taken)))
}

/// Sets the row after `row` to that row plus `term`.
#[inline(always)]
fn extend<S: Simd, L: Line>(simd: S, rows: &mut [L], row: usize, term: &[L]) {
    let (current, next) = rows[row * term.len()..].split_at_mut(term.len());
    add(simd, next, current, term);
}
