//! A member's possible partners, in the order in which they are lifted.

use std::ops::Range;

use super::lifter::{Coverage, Lifter};
use super::mirror::Mirror;
use super::room::{Need, Sizes};
use super::third::Third;
use crate::bounds::environment::groups::Domain;
use crate::bounds::environment::kernels::{NONE, add_scaled, argmax, larger, sum_over};
use crate::bounds::environment::prices::chances;
use crate::bounds::environment::tuning::RANKED_BY_MERIT;
use crate::order::Order;
use crate::simd::Line;

#[derive(Clone, Copy, Default)]
pub struct Partner {
    /// `None` only for the stand-in at a member without arms.
    pub mate: Option<usize>,
    pub need: Need,
    pub merit: f64,
}

impl Partner {
    pub fn precedence(&self, other: &Self) -> std::cmp::Ordering {
        self.need.slack.total_cmp(&other.need.slack).then(other.merit.total_cmp(&self.merit))
    }
}

/// The partners at one port. The best, or a typical one, comes first and is free, and the rest have rising slack.
pub struct Partners<L: Line> {
    pub port: usize,
    /// How many of the member's arms the port stands for.
    pub arms: usize,
    pub ranked: Vec<Partner>,
    /// How many have had their turn, and the most room that one of those takes.
    pub charged: usize,
    pub roomiest: Need,
    /// By block of partners: what they send, then what they receive in a third convolution.
    lines: Vec<L>,
    stride: usize,
    /// By block, then value.
    charges: Vec<L>,
    values: usize,
    /// By block, while rebalancing: how far any environment with the partner exceeds its charges.
    pub excess: Vec<L>,
}

impl<L: Line> Partners<L> {
    /// `ports` are equal, or there are none.
    pub fn new(
        lifter: &Lifter,
        third: Option<&Third<L>>,
        (member, mirror): (usize, &Mirror),
        ports: &[usize],
        values: usize,
    ) -> Self {
        let (embedding, domain) = (lifter.embedding, &lifter.scope.domain);
        let ranked = ports.first().map_or(vec![Partner::default()], |&port| ranked(lifter, port));
        let (receive, width) = (
            embedding.receive(domain.members[member].group),
            embedding.base.width() + mirror.outputs,
        );
        let neurons =
            third.map_or(0, |third| third.terms.sent(member, ranked[0].mate).neurons.len());
        let (blocks, stride) = (ranked.len().div_ceil(L::LANES), width + 2 * neurons);
        let mut lines = vec![L::default(); blocks * stride];
        let mut received = Vec::new();
        for (rank, partner) in ranked.iter().enumerate() {
            let (sent, terms) = lines[rank / L::LANES * stride..][..stride].split_at_mut(width);
            let message = partner.mate.map_or(&[][..], |mate| embedding.sent(domain, mate));
            received.clear();
            received.extend(message.iter().map(|value| receive * value));
            mirror.reflect(&mut received);
            for (line, &value) in sent.iter_mut().zip(&received) {
                line.lanes_mut()[rank % L::LANES] = L::round(value);
            }
            let term =
                third.map(|third| third.terms.sent(member, partner.mate).neurons.as_flattened());
            for (line, &value) in terms.iter_mut().zip(term.unwrap_or_default()) {
                line.lanes_mut()[rank % L::LANES] = value;
            }
        }
        Self {
            port: ports.first().copied().unwrap_or_default(),
            arms: ports.len().max(1),
            ranked,
            charged: 1,
            roomiest: Need::default(),
            lines,
            stride,
            charges: vec![L::default(); blocks * values],
            values,
            excess: Vec::new(),
        }
    }

    /// Gives all partners their turn, at these charges by pair. There must be one value.
    pub fn start_from(&mut self, domain: &Domain, start: &[f64]) {
        self.charged = 0;
        for rank in 0..self.ranked.len() {
            let mate = self.ranked[rank].mate;
            self.admit(&[mate.map_or(0.0, |mate| start[domain.pair(self.port, mate)])]);
        }
        self.excess = L::pack(std::iter::repeat_n(NONE, self.charges.len() * L::LANES));
    }

    pub fn note_excess(&mut self, rank: usize, excess: f64) {
        let most = &mut self.excess[rank / L::LANES].lanes_mut()[rank % L::LANES];
        *most = L::round(larger(excess, (*most).into()));
    }

    /// Adds to each charge its share of the excess, among so many arms. Returns the largest before that.
    pub fn share_excess(&mut self, arms: usize) -> f64 {
        let (charges, mut largest) = (self.charges.iter_mut().flat_map(L::lanes_mut), 0.0);
        for (charge, &excess) in charges.zip(self.excess.iter().flat_map(L::lanes)) {
            largest = larger(largest, (*charge).into().abs());
            *charge = L::round((*charge).into() + excess.into() / arms as f64);
        }
        largest
    }

    #[inline(always)]
    pub fn block(&self, block: usize) -> &[L] {
        &self.lines[block * self.stride..][..self.stride]
    }

    #[inline(always)]
    pub fn charges(&self, block: usize) -> &[L] {
        &self.charges[block * self.values..][..self.values]
    }

    pub fn charges_mut(&mut self, block: usize) -> &mut [L] {
        &mut self.charges[block * self.values..][..self.values]
    }

    /// The blocks that hold these ranks.
    #[inline(always)]
    pub fn blocks(ranks: &Range<usize>) -> Range<usize> {
        ranks.start / L::LANES..ranks.end.div_ceil(L::LANES)
    }

    /// Minus infinity in the lanes that are outside the ranks, or do not fit beside `taken`, and
    /// zero in the others. `None` if there are no others.
    #[inline(always)]
    pub fn misfits(
        &self,
        block: usize,
        ranks: &Range<usize>,
        (taken, spare): (Need, Sizes),
        all_fit: bool,
    ) -> Option<L> {
        let (start, mut line, mut any_fits) = (block * L::LANES, L::default(), false);
        line.lanes_mut().fill(L::round(NONE));
        let ranks = ranks.start.max(start)..ranks.end.min(start + L::LANES);
        let lanes = &mut line.lanes_mut()[ranks.start - start..];
        for (lane, partner) in lanes.iter_mut().zip(&self.ranked[ranks]) {
            let fits = all_fit || taken.with(partner.need).fits(spare);
            *lane = L::round(if fits { 0.0 } else { NONE });
            any_fits |= fits;
        }
        any_fits.then_some(line)
    }

    /// Likewise, but the lanes without a positive margin are left out too.
    #[inline(always)]
    pub fn screened(
        &self,
        block: usize,
        ranks: &Range<usize>,
        (taken, spare): (Need, Sizes),
        margins: &[f64],
    ) -> Option<L> {
        let (start, mut line, mut any_fits) = (block * L::LANES, L::default(), false);
        let ranks = ranks.start.max(start)..ranks.end.min(start + L::LANES);
        margins[ranks.clone()]
            .iter()
            .fold(false, |any, &margin| any | (margin > 0.0))
            .then_some(())?;
        line.lanes_mut().fill(L::round(NONE));
        for rank in ranks {
            if margins[rank] > 0.0 && taken.with(self.ranked[rank].need).fits(spare) {
                (line.lanes_mut()[rank - start], any_fits) = (L::round(0.0), true);
            }
        }
        any_fits.then_some(line)
    }

    /// Its port, its arms and its partners by rank.
    pub fn listed(&self) -> (usize, usize, impl Iterator<Item = usize>) {
        (self.port, self.arms, self.ranked.iter().filter_map(|it| it.mate))
    }

    /// Ends the next partner's turn.
    pub fn admit(&mut self, charges: &[f64]) {
        let rank = self.charged;
        for (line, &charge) in self.charges_mut(rank / L::LANES).iter_mut().zip(charges) {
            line.lanes_mut()[rank % L::LANES] = L::round(charge);
        }
        (self.charged, self.roomiest) = (rank + 1, self.roomiest.roomier(self.ranked[rank].need));
    }
}

/// Those that fit in no environment are left out.
fn ranked(lifter: &Lifter, port: usize) -> Vec<Partner> {
    let domain = &lifter.scope.domain;
    let mates = domain.partners(port);
    let mut partners = match lifter.coverage {
        Coverage::All { merit, room, .. } => Vec::from_iter(mates.map(|mate| Partner {
            mate: Some(mate),
            need: room.need(port, mate),
            merit: merit[domain.pair(port, mate)],
        })),
        Coverage::Estimate => {
            let favourite = lifter.focus.partners(domain, port)[0];
            let merit = |mate| f64::from(mate == favourite);
            let need = Need::default();
            mates.map(|mate| Partner { mate: Some(mate), need, merit: merit(mate) }).collect()
        }
    };
    let member = &domain.members[domain.ports[port].member];
    let is_shared = lifter.opposites && lifter.split.is_some();
    let is_plain = is_shared && !lifter.embedding.third().is_layered;
    let typical = match lifter.coverage {
        Coverage::All { room, .. } if is_plain && member.ports.len() > 1 => {
            most_typical(lifter, &partners, room.spare(member))
        }
        _ => None,
    };
    let best = typical.unwrap_or_else(|| argmax(partners.iter().map(|partner| partner.merit)));
    // With the best counted as small, every partner that fits at all is in some environment.
    let first = Partner { need: Need::default(), ..partners.remove(best) };
    if let Coverage::All { room, .. } = lifter.coverage {
        let spare = room.spare(member);
        partners.retain(|partner| partner.need.fits(spare));
        partners.sort_unstable_by(Partner::precedence);
        let roomiest = partners.iter().map(|it| it.need).fold(Need::default(), Need::roomier);
        let on_all_arms = member.ports.iter().fold(Need::default(), |sum, _| sum.with(roomiest));
        if is_shared && !on_all_arms.fits(spare) {
            gather_sizes(&mut partners);
        }
    }
    partners.insert(0, first);
    partners
}

/// The partner whose message is nearest to the mean of the good ones that fit. Prices are exact
/// around the first partner, and those for many directions must suit more than the best along one.
fn most_typical(lifter: &Lifter, partners: &[Partner], spare: Sizes) -> Option<usize> {
    let fitting = partners.iter().enumerate();
    let fitting = fitting.filter(|(_, it)| it.merit.is_finite() && it.need.fits(spare));
    let (places, merits): (Vec<_>, Vec<_>) = fitting.map(|(place, it)| (place, it.merit)).unzip();
    let sent = |place: usize| {
        partners[place]
            .mate
            .map_or(&[][..], |mate| lifter.embedding.sent(&lifter.scope.domain, mate))
    };
    let mut mean = vec![0.0; lifter.embedding.base.width()];
    for (&place, chance) in places.iter().zip(chances(&merits)) {
        add_scaled(&mut mean, chance, sent(place));
    }
    let distance = |&place: &usize| sum_over([sent(place), &mean], |[a, b]| (a - b) * (a - b));
    places.get(argmax(places.iter().map(|place| -distance(place)))).copied()
}

/// Prices for many directions gain nothing from the order of the poor partners along one. By size,
/// their lines mostly fit whole or not at all. Each rank keeps its merit, which sets its turn.
fn gather_sizes(partners: &mut [Partner]) {
    let Some(poor) = partners.get_mut(RANKED_BY_MERIT..) else { return };
    let merits = Vec::from_iter(poor.iter().map(|partner| partner.merit));
    poor.order_by(|a, b| {
        a.need.slack.total_cmp(&b.need.slack).then(a.need.bulk().cmp(&b.need.bulk()))
    });
    poor.iter_mut().zip(merits).for_each(|(partner, merit)| partner.merit = merit);
}
