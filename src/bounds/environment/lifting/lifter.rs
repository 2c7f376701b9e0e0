//! Turns bounds on depth-2 environments into prices per group and bond, by sequential lifting.
//!
//! A centre's possible partners are ranked, best first. Each partner is then charged the least that
//! covers every environment in which it is the worst. So all environments are covered, and the
//! good ones, which decide the bound, are covered tightly.

use std::collections::BTreeMap;
use std::sync::Arc;

use ndarray::{Array1, Array2};
use rayon::prelude::*;

use super::appraisal::Appraiser;
use super::centre::{Centre, Charges};
use super::room::Room;
use crate::bounds::environment::groups::{Domain, Embedding, Scope};
use crate::bounds::environment::kernels::{NONE, dot, largest_finite};
use crate::bounds::environment::prices::{Focus, Local, Prices, Split};
use crate::bounds::environment::rows::Rows;
use crate::bounds::environment::tuning::PARALLEL_FROM;
use crate::order::Order;
use crate::problem::Stop;
use crate::simd::{Double, Line, Single, vectorized};

/// Prices for one direction; or for several and their opposites, which combine to any in their span.
pub struct Lifted {
    pub scope: Arc<Scope>,
    /// About how many were covered.
    pub environments: f64,
    /// One per row.
    directions: Array2<f64>,
    split: Option<Arc<Split>>,
    /// Each row holds the directions' prices, then their opposites' if there are any.
    member: Rows,
    one_way: Rows,
    /// By pair: whether any environment had room for it.
    fits: Vec<bool>,
    /// By direction: how far its charges and its opposite's are from cancelling, on average.
    errors: Vec<f64>,
}

impl Lifted {
    /// Charges are held twice over while they are lifted, for each row and its opposite.
    pub fn peak_bytes(domain: &Domain, rows: usize) -> usize {
        domain.pair_slots() * rows * 4 * size_of::<f64>()
    }

    /// Prices for `Σ weights[i] · direction[i]`, on a domain within the one that was lifted.
    pub fn along(&self, weights: &[f64], embedding: &Embedding, domain: &Domain) -> Prices {
        Prices::of(self.charges(weights, embedding, domain), domain)
    }

    /// The prices for one of its directions.
    pub fn row(&self, index: usize, domain: &Domain) -> Prices {
        let (member, one_way) = self.mixed(domain, |charges| charges[index]);
        Prices::joined(domain, member, &one_way)
    }

    /// A guess at the error of those prices, in no particular unit.
    pub fn error(&self, weights: &[f64]) -> f64 {
        weights.iter().zip(&self.errors).map(|(weight, error)| weight.abs() * error).sum()
    }

    /// Those prices by who charges them.
    pub fn charges(&self, weights: &[f64], embedding: &Embedding, domain: &Domain) -> Local {
        let mut mix = vec![0.0; self.member.width()];
        let mut direction = Array1::zeros(self.directions.ncols());
        for (index, &weight) in weights.iter().enumerate() {
            mix[index + if weight < 0.0 { self.directions.nrows() } else { 0 }] = weight.abs();
            direction.scaled_add(weight, &self.directions.row(index));
        }
        let (member, one_way) = self.mixed(
            domain,
            #[inline(always)]
            |charges| dot(&mix, charges),
        );
        let direction = embedding.direction(&direction.to_vec());
        Local { direction, member, one_way, split: self.split.clone() }
    }

    /// By member and by pair: a function of its charges.
    fn mixed(&self, domain: &Domain, mix: impl Fn(&[f64]) -> f64) -> (Vec<f64>, Vec<f64>) {
        let lifted = &self.scope.domain;
        let (members, ports) = domain.places_in(lifted);
        let member = members.into_iter().map(|old| mix(&self.member[old])).collect();
        let mut one_way = vec![0.0; domain.pair_slots()];
        vectorized(
            #[inline(always)]
            || {
                for port in 0..ports.len() {
                    for mate in domain.partners(port) {
                        let pair = lifted.pair(ports[port], ports[mate]);
                        one_way[domain.pair(port, mate)] =
                            if self.fits[pair] { mix(&self.one_way[pair]) } else { NONE };
                    }
                }
            },
        );
        (member, one_way)
    }
}

/// How partners are ranked, and how many of their combinations are covered.
pub enum Coverage<'a> {
    /// Only single changes to the focus. Quick, but the prices are an estimate and no bound.
    Estimate,
    /// Every environment that fits in a molecule above the cutoff.
    All {
        /// By pair; higher is better.
        merit: &'a [f64],
        room: &'a Room<'a>,
        /// By pair: any charges, which are then rebalanced instead of lifted afresh.
        start: Option<&'a [f64]>,
        /// Any prices that the hubs keep instead. They must be for the lift's direction and domain.
        spared: Option<&'a Local>,
    },
}

impl Coverage<'_> {
    /// About how many are covered.
    pub fn environments(&self, scope: &Scope) -> f64 {
        match self {
            Self::Estimate => scope.extent as f64,
            Self::All { room, .. } => room.slacks.environments,
        }
    }

    /// The time that it takes, in environments.
    pub fn work(&self, scope: &Scope) -> f64 {
        match self {
            Self::Estimate => scope.extent as f64,
            Self::All { room, spared: Some(_), .. } => room.slacks.work_without_hubs(),
            Self::All { room, .. } => room.slacks.work(),
        }
    }

    pub fn spared(&self) -> Option<&Local> {
        match self {
            Self::All { spared, .. } => *spared,
            Self::Estimate => None,
        }
    }
}

pub struct Lifter<'a> {
    pub embedding: &'a Embedding<'a>,
    pub scope: &'a Arc<Scope>,
    pub focus: &'a Focus,
    /// For a third convolution.
    pub split: Option<Arc<Split>>,
    /// One per row.
    pub directions: &'a Array2<f64>,
    /// Without opposites, only the first direction is lifted.
    pub opposites: bool,
    pub coverage: Coverage<'a>,
    /// Single precision may add this much to a group's price along the aim. `None` rules it out.
    pub tolerance: Option<f64>,
    /// Whether single precision may use [mirrors](super::mirror).
    pub mirrors: bool,
    pub aim: &'a [f64],
    pub stop: &'a Stop,
}

impl Lifter<'_> {
    /// `None` if the run is stopped first.
    pub fn lift(&self) -> Option<Lifted> {
        let largest = self.start().map_or(0.0, largest_finite);
        let single = |mirrors: bool| {
            let (tolerance, appraiser) = (self.tolerance?, self.appraiser::<Single>(mirrors));
            let fits = appraiser.rounding.largest + largest < Single::LARGEST;
            (fits && appraiser.allowance(self.aim) <= tolerance).then_some(appraiser)
        };
        // Mirrors add to the allowance for rounding, and gain less than single precision does.
        match self.mirrors.then(|| single(true)).flatten().or_else(|| single(false)) {
            Some(appraiser) => self.lift_with(&appraiser),
            None => self.lift_with(&self.appraiser::<Double>(false)),
        }
    }

    /// About how many nanoseconds it takes.
    pub fn work(&self) -> usize {
        let width = self.embedding.base.width();
        let each = if self.embedding.depth() == 2 { width / 8 } else { width * width / 16 };
        (self.coverage.work(self.scope) * (2 + each) as f64) as usize
    }

    /// The charges to rebalance, if it does not lift afresh.
    pub fn start(&self) -> Option<&[f64]> {
        match self.coverage {
            Coverage::All { start, .. } => start,
            Coverage::Estimate => None,
        }
    }

    fn appraiser<L: Line>(&self, mirrors: bool) -> Appraiser<'_, L> {
        Appraiser::new(self.embedding, self.scope, self.split.as_deref(), self.directions, mirrors)
    }

    /// By member.
    fn charge_members<L: Line>(&self, appraiser: &Appraiser<L>) -> Option<Vec<Charges>> {
        let domain = &self.scope.domain;
        let lift = |member: usize| {
            let is_hub = self.embedding.groups[domain.members[member].group].is_hub();
            if let Some(spared) = self.coverage.spared().filter(|_| is_hub) {
                return Some(Charges::of(spared, domain, member));
            }
            let centre = Centre::new(self, appraiser, member);
            match self.start() {
                Some(start) => centre.rebalance(start),
                None => centre.lift(),
            }
        };
        if self.coverage.work(self.scope) <= PARALLEL_FROM {
            return (0..domain.members.len()).map(lift).collect();
        }
        // A few hubs have most of the environments. If one came last, the other threads would wait.
        let mut queue =
            Vec::from_iter(domain.members.iter().map(|it| domain.environments_of(it)).zip(0..));
        queue.order_by(|a, b| b.0.total_cmp(&a.0));
        let lifted =
            queue.into_iter().par_bridge().map(|(_, member)| Some((member, lift(member)?)));
        Some(lifted.collect::<Option<BTreeMap<_, _>>>()?.into_values().collect())
    }

    fn lift_with<L: Line>(&self, appraiser: &Appraiser<L>) -> Option<Lifted> {
        let (domain, centres) = (&self.scope.domain, self.charge_members(appraiser)?);
        let width = centres[0].constant.len();
        let mut lifted = Lifted {
            scope: self.scope.clone(),
            environments: self.coverage.environments(self.scope),
            directions: self.directions.clone(),
            split: self.split.clone(),
            member: Rows::default(),
            errors: vec![0.0; width / 2],
            one_way: Rows::filled(domain.pair_slots(), width, 0.0),
            fits: vec![false; domain.pair_slots()],
        };
        for centre in centres {
            lifted.member.push(&centre.constant);
            for (&pair, charge) in centre.pairs.iter().zip(centre.charges.chunks(width)) {
                lifted.one_way[pair].copy_from_slice(charge);
                lifted.fits[pair] = true;
                let sums = charge.iter().zip(&charge[width / 2..]).map(|(a, b)| (a + b).abs());
                lifted.errors.iter_mut().zip(sums).for_each(|(error, sum)| *error += sum);
            }
        }
        Some(lifted)
    }
}
