//! Which depth-2 environments a dual bound still allows.
//!
//! A bond may be worth keeping on its own and yet not beside three other poor ones. With a price on
//! atoms, the best molecule around an environment is bounded by a sum over its arms. So each
//! partner has a slack, and an environment whose slacks exceed its centre's budget cannot win.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::screen::Outlook;
use crate::bounds::environment::groups::{Domain, Member};
use crate::bounds::environment::kernels::{argmax, dot, larger, raise};
use crate::bounds::environment::tree_dp::{DualBound, Subtrees};
use crate::bounds::environment::tuning::{SCREEN_SAMPLES, SCREENED_ARMS};
use crate::molecule::MAX_DEGREE;

/// The resolution at which slacks are added up when environments are counted.
const BINS: usize = 16;

/// Holds for one domain, within the dual bound's.
pub struct Slacks {
    /// By pair: the partner's slack, as a share of the budget. One partner alone always fits.
    pub shares: Vec<f64>,
    /// About how many environments have shares that add up to at most 1.
    pub environments: f64,
    /// By their number of arms.
    centres: [Centres; MAX_DEGREE + 1],
    outlook: Option<Outlook>,
}

/// The members that have one number of arms.
#[derive(Default)]
struct Centres {
    /// Each with its part of the environments.
    members: Vec<(usize, f64)>,
    /// The time that screens save their lift, in environments.
    saving: f64,
}

impl Centres {
    fn environments(&self) -> f64 {
        self.members.iter().map(|member| member.1).sum()
    }

    /// By a sample, in which each member has a chance in proportion to its environments.
    fn weigh_screens(&mut self, outlook: &Outlook, domain: &Domain, costs: [f64; 2]) {
        let ([members, paths], rng) = (SCREEN_SAMPLES, &mut ChaCha8Rng::seed_from_u64(0));
        let (spacing, mut position, mut saving) = (self.environments() / members as f64, 0.5, 0.0);
        for &(member, count) in &self.members {
            position += count / spacing;
            if position >= 1.0 {
                let work = dot(&costs, &outlook.estimate(domain, member, paths, rng));
                saving += position.floor() * spacing * (1.0 - work / count);
                position = position.fract();
            }
        }
        self.saving = saving.max(0.0);
    }
}

impl Slacks {
    /// Every environment is allowed.
    pub fn none(domain: &Domain, environments: f64) -> Self {
        let shares = vec![0.0; domain.pair_slots()];
        Self { shares, environments, centres: Default::default(), outlook: None }
    }

    /// For a pair that is in no molecule above the cutoff.
    pub fn exclude(&mut self, pair: usize) {
        self.shares[pair] = f64::INFINITY;
    }

    pub fn under(dual: &DualBound, domain: &Domain, cutoff: f64) -> Self {
        let (wider, atoms) = (&dual.scope.domain, dual.chart.unfolding.atoms);
        let subtrees = &dual.chart.subtrees(wider);
        let (members, ports) = domain.places_in(wider);
        let mut slacks = Self::none(domain, 0.0);
        for (index, (member, &old)) in domain.members.iter().zip(&members).enumerate() {
            let left = atoms.saturating_sub(member.size);
            let per_atom = price_of_atoms(subtrees, &wider.members[old], left);
            let mut budget =
                dual.offset + dual.prices.member[old] + per_atom * left as f64 - cutoff;
            for equal in member.ports.chunk_by(|a, b| a == b) {
                let (port, mates) = (equal[0], &wider.ports[ports[equal[0]]].mates);
                let mut branches = vec![f64::NEG_INFINITY; mates.len()];
                for size in 0..=left {
                    raise(
                        &mut branches,
                        &subtrees.branch[size][mates.clone()],
                        -per_atom * size as f64,
                    );
                }
                let worth = |mate: usize| {
                    dual.prices.pair[wider.pair(ports[port], ports[mate])]
                        + branches[ports[mate] - mates.start]
                };
                let best = domain.partners(port).map(worth).fold(f64::NEG_INFINITY, larger);
                budget += best * equal.len() as f64;
                domain
                    .partners(port)
                    .for_each(|mate| slacks.shares[domain.pair(port, mate)] = best - worth(mate));
            }
            budget += 1e-9 * (cutoff.abs() + dual.offset.abs() + (per_atom * left as f64).abs());
            for equal in member.ports.chunk_by(|a, b| a == b) {
                for share in &mut slacks.shares[domain.row(equal[0])] {
                    *share = if *share < budget { *share / budget } else { 1.0 };
                }
            }
            let count = slacks.count(domain, member);
            slacks.environments += count;
            slacks.centres[member.ports.len()].members.push((index, count));
        }
        slacks
    }

    /// With screens, for the members whose lift they shorten at those `costs` of an [estimate](Outlook::estimate).
    pub fn screened(mut self, outlook: Outlook, domain: &Domain, costs: [f64; 2]) -> Self {
        self.centres[SCREENED_ARMS..]
            .iter_mut()
            .for_each(|it| it.weigh_screens(&outlook, domain, costs));
        Self { outlook: Some(outlook), ..self }
    }

    /// `None` if the member has no screen.
    pub fn outlook_for(&self, member: &Member) -> Option<&Outlook> {
        self.outlook.as_ref().filter(|_| self.centres[member.ports.len()].saving > 0.0)
    }

    /// The time of a lift, in environments.
    pub fn work(&self) -> f64 {
        self.environments - self.centres.iter().map(|it| it.saving).sum::<f64>()
    }

    pub fn work_without_hubs(&self) -> f64 {
        let hubs = &self.centres[MAX_DEGREE];
        self.work() - (hubs.environments() - hubs.saving)
    }

    fn count(&self, domain: &Domain, member: &Member) -> f64 {
        let mut ways = [0.0; BINS + 1];
        ways[0] = 1.0;
        for equal in member.ports.chunk_by(|a, b| a == b) {
            let mut partners = [0.0; BINS + 1];
            for mate in domain.partners(equal[0]) {
                partners
                    [(self.shares[domain.pair(equal[0], mate)] * BINS as f64).round() as usize] +=
                    1.0;
            }
            for orders in 1..=equal.len() {
                let joined = |total: usize| {
                    (0..=total).map(|bin| ways[bin] * partners[total - bin]).sum::<f64>()
                };
                ways = std::array::from_fn(|total| joined(total) / orders as f64);
            }
        }
        1.0 + ways.iter().sum::<f64>()
    }
}

/// The price at which the best branches on the member's arms take about `left` atoms between them.
/// Any price is valid; this one gives the tightest bound.
fn price_of_atoms(subtrees: &Subtrees, member: &Member, left: usize) -> f64 {
    let branches = |port: usize| &subtrees.beyond[port][1..=left];
    let worths =
        member.ports.iter().flat_map(|&port| branches(port)).filter(|worth| worth.is_finite());
    let mut step = worths.fold(0.0, |most, worth| larger(most, worth.abs()));
    let mut price = 0.0;
    for _ in 0..16 {
        let size = |&port: &usize| {
            1 + argmax(
                branches(port).iter().zip(1..).map(|(worth, size)| worth - price * f64::from(size)),
            )
        };
        let taken: usize = member.ports.iter().map(size).sum();
        price += if taken > left { step } else { -step };
        step /= 2.0;
    }
    price
}
