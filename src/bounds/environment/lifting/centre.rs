//! The walk over all environments of one member, to lift its charges or to rebalance them. The lanes
//! of a line hold the choices for the last arm.

use std::ops::Range;

use fearless_simd::Level;
use fearless_simd::prelude::*;
use smallvec::SmallVec;

use super::appraisal::{Appraisal, Appraiser, Surroundings};
use super::lifter::{Coverage, Lifter};
use super::lines::rounded;
use super::partners::Partners;
use super::room::{Need, Sizes};
use super::screen::Screen;
use crate::bounds::environment::groups::Domain;
use crate::bounds::environment::kernels::{NONE, larger};
use crate::bounds::environment::prices::Local;
use crate::molecule::MAX_DEGREE;
use crate::order::Order;
use crate::simd::{Line, vectorised};

/// A member's prices. Each holds one value, or one per direction and then one per opposite.
pub struct Charges {
    pub constant: Vec<f64>,
    pub pairs: Vec<usize>,
    pub charges: Vec<f64>,
}

impl Charges {
    /// The member's part of some prices.
    pub fn of(prices: &Local, domain: &Domain, member: usize) -> Self {
        let ports = domain.members[member].ports.chunk_by(|a, b| a == b).map(|equal| equal[0]);
        let pairs =
            ports.flat_map(|port| domain.partners(port).map(move |mate| domain.pair(port, mate)));
        let (pairs, charges) =
            pairs.map(|pair| (pair, prices.one_way[pair])).filter(|it| it.1 > NONE).unzip();
        Self { constant: vec![prices.member[member]], pairs, charges }
    }
}

/// The list of partners for each of some arms.
type Arms = SmallVec<[usize; MAX_DEGREE]>;
const ANY_RANK: usize = usize::MAX;

pub struct Centre<'a, L: Line> {
    lifter: &'a Lifter<'a>,
    appraisal: Appraisal<'a, L>,
    level: Level,
    lists: Vec<Partners<L>>,
    spare: Sizes,
    screen: Option<Screen<'a>>,
    /// By arm: the port that it meets.
    mates: [usize; MAX_DEGREE],
    /// By arms filled: the room taken; by neuron, the input to the second convolution; and by
    /// value, what has been paid.
    needs: [Need; MAX_DEGREE],
    inputs: Vec<L::Number>,
    paid: Vec<L::Number>,
    /// By value: the most by which an environment has exceeded its charges.
    unpaid: Vec<L>,
}

impl<'a, L: Line> Centre<'a, L> {
    pub fn new(lifter: &'a Lifter<'a>, appraiser: &'a Appraiser<L>, index: usize) -> Self {
        let member = &lifter.scope.domain.members[index];
        let appraisal = appraiser.at(index, member.group, lifter.opposites);
        let values = appraisal.constants.len();
        let mirror = appraiser.mirror(&lifter.scope.domain, member);
        let mut base = lifter.embedding.base[member.group].to_vec();
        mirror.reflect(&mut base);
        let ports = member.ports.chunk_by(|a, b| a == b);
        let lists = (ports.chain(member.ports.is_empty().then_some(&[][..]))).map(|equal| {
            Partners::new(lifter, appraiser.third.as_ref(), (index, &mirror), equal, values)
        });
        let lists = Vec::from_iter(lists);
        let outlook = match lifter.coverage {
            Coverage::All { room, .. } => room.slacks.outlook_for(member),
            Coverage::Estimate => None,
        };
        Self {
            screen: outlook.map(|it| Screen::new(it, index, lists.iter().map(Partners::listed))),
            lifter,
            appraisal,
            level: Level::new(),
            lists,
            spare: match lifter.coverage {
                Coverage::All { room, .. } => room.spare(member),
                Coverage::Estimate => Sizes::default(),
            },
            mates: [0; _],
            needs: [Need::default(); _],
            inputs: rounded::<L>(&base).repeat(MAX_DEGREE),
            paid: vec![L::round(0.0); MAX_DEGREE * values],
            unpaid: vec![L::default(); values],
        }
    }

    /// `None` if the run is stopped first.
    pub fn lift(mut self) -> Option<Charges> {
        // The environment of best partners comes first, and sets the constant.
        self.vary_one_arm(0, 0..1);
        for (paid, unpaid) in self.paid.iter_mut().zip(&self.unpaid) {
            *paid = unpaid.lanes()[0];
        }
        if matches!(self.lifter.coverage, Coverage::Estimate) || self.other_arms(0, 1).is_empty() {
            self.charge_single_changes();
        } else {
            self.charge_in_turn()?;
        }
        (!self.lifter.stop.requested()).then(|| self.into_charges(0.0))
    }

    /// Each arm takes an equal share of the most that any environment with its partner exceeds the
    /// charges at the `start`. So the shares cover every environment, whatever those charges are.
    pub fn rebalance(mut self, start: &[f64]) -> Option<Charges> {
        self.lists.iter_mut().for_each(|list| list.start_from(&self.lifter.scope.domain, start));
        let arms = self.other_arms(0, 0);
        self.forget_unpaid();
        let most = self.cover(0, &arms, ANY_RANK)?;
        let has_arms = self.lists[0].ranked[0].mate.is_some();
        self.paid[0] = L::round(if has_arms { 0.0 } else { most });
        let largest = self.lists.iter_mut().map(|it| it.share_excess(arms.len())).fold(0.0, larger);
        Some(self.into_charges(largest))
    }

    fn charge_single_changes(&mut self) {
        for list in 0..self.lists.len() {
            let count = self.lists[list].ranked.len();
            for first in (0..count).step_by(L::LANES) {
                self.vary_one_arm(list, first..count.min(first + L::LANES));
                self.lists[list].charges_mut(first / L::LANES).copy_from_slice(&self.unpaid);
            }
        }
    }

    /// With the best partners on all arms but one, which takes these ranks of a list.
    fn vary_one_arm(&mut self, list: usize, ranks: Range<usize>) {
        let others = self.other_arms(list, 1);
        others.iter().enumerate().for_each(|(arm, &other)| self.fill(arm, other, 0));
        self.forget_unpaid();
        // These are covered whatever the screen says.
        let screen = self.screen.take();
        self.finish(others.len(), list, ranks);
        self.screen = screen;
    }

    fn charge_in_turn(&mut self) -> Option<()> {
        let mut needed = vec![NONE; self.unpaid.len()];
        while let Some(list) = self.next_turn() {
            let rank = self.lists[list].charged;
            needed.fill(NONE);
            if self.screen.is_some() {
                // Later turns need a finite charge, even if nothing passes.
                self.vary_one_arm(list, rank..rank + 1);
                needed.iter_mut().zip(&self.unpaid).for_each(|(it, unpaid)| *it = highest(unpaid));
            }
            for copies in 1..=self.lists[list].arms {
                let others = self.other_arms(list, copies);
                self.survey(copies - 1, list, &others, rank + 1);
                if !self.passes(copies - 1, rank) {
                    break;
                }
                self.forget_unpaid();
                if others.is_empty() {
                    self.finish(copies - 1, list, rank..rank + 1);
                } else {
                    self.choose(copies - 1, list, rank);
                    self.cover(copies, &others, ANY_RANK)?;
                }
                for (needed, unpaid) in needed.iter_mut().zip(&self.unpaid) {
                    *needed = larger(*needed, highest(unpaid) / copies as f64);
                }
            }
            self.lists[list].admit(&needed);
        }
        Some(())
    }

    fn next_turn(&self) -> Option<usize> {
        let next = self.lists.iter().map(|list| list.ranked.get(list.charged)).enumerate();
        let next = next.filter_map(|(list, partner)| Some((list, partner?)));
        next.min_by(|a, b| a.1.precedence(b.1)).map(|(list, _)| list)
    }

    /// The arms that are left once some are taken from one list. The longest list comes last.
    fn other_arms(&self, from: usize, taken: usize) -> Arms {
        let mut arms = Arms::new();
        for (index, list) in self.lists.iter().enumerate() {
            (0..list.arms - if index == from { taken } else { 0 }).for_each(|_| arms.push(index));
        }
        arms.order_by_key(|&list| (self.lists[list].charged, list));
        arms
    }

    fn forget_unpaid(&mut self) {
        self.unpaid.iter_mut().for_each(|line| line.lanes_mut().fill(L::floor(false)));
    }

    /// Tries every way to fill the open arms with partners that have had their turn, the next from
    /// the first `ranks`. Arms that share a list take falling ranks, so the last starts with a full
    /// line. While rebalancing, it notes each partner's excess, and returns the most.
    fn cover(&mut self, filled: usize, open: &[usize], ranks: usize) -> Option<f64> {
        let (list, need) = (open[0], self.needs[filled]);
        let charged = &self.lists[list].ranked[..self.lists[list].charged.min(ranks)];
        let end = charged.partition_point(|partner| need.with(partner.need).is_in_budget());
        let (rebalances, mut most) = (self.lifter.start().is_some(), NONE);
        self.survey(filled, list, &open[1..], end);
        let Some(&next) = open.get(1) else {
            self.finish(filled, list, 0..end);
            if rebalances {
                most = highest(&self.unpaid[0]);
                self.forget_unpaid();
            }
            return Some(most);
        };
        for rank in 0..end {
            let partner = &self.lists[list].ranked[rank];
            if self.passes(filled, rank) && need.with(partner.need).fits(self.spare) {
                self.choose(filled, list, rank);
                let ranks = if next == list { rank + 1 } else { ANY_RANK };
                let excess = self.cover(filled + 1, &open[1..], ranks)?;
                if rebalances {
                    self.lists[list].note_excess(rank, excess);
                    most = larger(most, excess);
                }
            }
        }
        (!self.lifter.stop.requested()).then_some(most)
    }

    fn survey(&mut self, arm: usize, list: usize, later: &[usize], ranks: usize) {
        self.screen.iter_mut().for_each(|screen| screen.survey(arm, list, later, ranks));
    }

    fn passes(&self, arm: usize, rank: usize) -> bool {
        self.screen.as_ref().is_none_or(|screen| screen.margins(arm)[rank] > 0.0)
    }

    /// Fills an arm that has been surveyed.
    fn choose(&mut self, arm: usize, list: usize, rank: usize) {
        self.screen.iter_mut().for_each(|screen| screen.fill(arm, rank));
        self.fill(arm, list, rank);
    }

    fn fill(&mut self, arm: usize, list: usize, rank: usize) {
        let (list, block, lane) = (&self.lists[list], rank / L::LANES, rank % L::LANES);
        self.mates[arm] = list.ranked[rank].mate.unwrap_or_default();
        self.needs[arm + 1] = self.needs[arm].with(list.ranked[rank].need);
        for (rows, terms) in
            [(&mut self.inputs, list.block(block)), (&mut self.paid, list.charges(block))]
        {
            let width = rows.len() / MAX_DEGREE;
            let (before, after) = rows[arm * width..].split_at_mut(width);
            for ((after, &before), term) in after.iter_mut().zip(&*before).zip(terms) {
                *after = L::round(before.into() + term.lanes()[lane].into());
            }
        }
    }

    fn finish(&mut self, filled: usize, list: usize, ranks: Range<usize>) {
        if !ranks.is_empty() {
            vectorised!(widest self.level, simd => self.finish_with(simd, filled, list, &ranks));
        }
    }

    /// The innermost loop: these choices for the last arm.
    #[inline(always)]
    fn finish_with<S: Simd>(&mut self, simd: S, filled: usize, list: usize, ranks: &Range<usize>) {
        let (list, need) = (&mut self.lists[list], self.needs[filled]);
        let (width, count) = (self.inputs.len() / MAX_DEGREE, self.unpaid.len());
        let (partial, paid) =
            (&self.inputs[filled * width..][..width], &self.paid[filled * count..]);
        let all_fit = ranks.end <= list.charged && need.with(list.roomiest).fits(self.spare);
        for block in Partners::<L>::blocks(ranks) {
            let is_whole = all_fit && (block + 1) * L::LANES <= ranks.end;
            let waived = match &self.screen {
                Some(screen) => {
                    list.screened(block, ranks, (need, self.spare), screen.margins(filled))
                }
                None if is_whole => Some(L::default()),
                None => list.misfits(block, ranks, (need, self.spare), all_fit),
            };
            let Some(waived) = waived else { continue };
            let around = Surroundings {
                mates: &self.mates[..filled],
                partial,
                last_mate: list.ranked[0].mate,
                last: list.block(block),
            };
            let charges = &list.charges(block)[..count];
            let (most, paid, waived) =
                (&mut self.unpaid[..count], &paid[..count], waived.load(simd));
            let mut unpaid = waived;
            self.appraisal.bound(
                simd,
                around,
                #[inline(always)]
                |row, value| {
                    unpaid = value - paid[row] - charges[row].load(simd) + waived;
                    let higher = unpaid.max(most[row].load(simd));
                    most[row].store(higher);
                },
            );
            if let Some(excess) = list.excess.get_mut(block) {
                excess.store(unpaid.max(excess.load(simd)));
            }
        }
    }

    /// No earlier charge was larger than `before`.
    fn into_charges(self, before: f64) -> Charges {
        let (domain, count) = (&self.lifter.scope.domain, self.unpaid.len());
        let (mut pairs, mut charges) = (Vec::new(), Vec::<f64>::new());
        for list in &self.lists {
            for (rank, mate) in list.ranked.iter().filter_map(|it| it.mate).enumerate() {
                pairs.push(domain.pair(list.port, mate));
                let lines = list.charges(rank / L::LANES).iter();
                charges.extend(lines.map(|line| line.lanes()[rank % L::LANES].into()));
            }
        }
        let constant = self.appraisal.constants.iter().enumerate().map(|(value, constant)| {
            let best: f64 = self.paid[value].into();
            let all = charges.iter().skip(value).step_by(count).filter(|charge| charge.is_finite());
            let largest = all.fold(best.abs() + before, |most, charge| larger(most, charge.abs()));
            constant + best + 40.0 * L::ROUNDOFF * largest
        });
        Charges { constant: constant.collect(), pairs, charges }
    }
}

fn highest<L: Line>(line: &L) -> f64 {
    line.lanes().iter().fold(NONE, |most, &it| larger(most, it.into()))
}
