//! Which depth-2 environments lie in a tree whose prices beat the cutoff.
//!
//! [Slacks](super::Slacks) put a price on atoms, and let each arm spend all the rings and hubs. A
//! screen shares those out exactly, as the depth-first search does. Around a centre with many
//! arms in a small molecule, that leaves far fewer environments to lift.

use rand::Rng;

use crate::bounds::environment::groups::Domain;
use crate::bounds::environment::kernels::{NONE, best_of_rows, larger, raise};
use crate::bounds::environment::rows::Rows;
use crate::bounds::environment::tree_dp::{DualBound, Unfolding};
use crate::molecule::MAX_DEGREE;
use crate::simd::vectorized;

/// What the screens of all members share. It holds for one domain, within the dual bound's.
pub struct Outlook {
    dual: DualBound,
    /// By member and by port: its place in the dual bound's domain.
    members: Vec<usize>,
    ports: Vec<usize>,
    /// By port there, then state and size: the best subtree that hangs from it.
    branches: Rows,
    /// By member there, then the state and atoms that it leaves: its price, less the least that a tree needs.
    stems: Rows,
}

impl Outlook {
    /// `None` if the chart's trees need not hold all the bonds of a group.
    pub fn new(dual: &DualBound, domain: &Domain, cutoff: f64) -> Option<Self> {
        let (wider, chart) = (&dual.scope.domain, &dual.chart);
        let unfolding @ Unfolding { budget, atoms, slots, rules, .. } = &*chart.unfolding;
        (!unfolding.has_templates && !unfolding.grammar.is_seated()).then_some(())?;
        let mut branches = Rows::filled(wider.ports.len(), unfolding.cells(), NONE);
        for (index, slot) in slots.iter().enumerate() {
            for (state, row) in branches[slot.port].chunks_mut(atoms + 1).enumerate() {
                for (size, best) in row.iter_mut().enumerate().skip(1) {
                    *best = larger(*best, chart.branch(state, size)[index]);
                }
            }
        }
        let floor = cutoff - dual.offset - 1e-9 * (cutoff.abs() + dual.offset.abs());
        let mut stems = Rows::filled(wider.members.len(), unfolding.cells(), NONE);
        for (rule, price) in rules.iter().zip(&chart.rule_prices) {
            let left = budget.spend(budget.full(), rule.cost).zip(atoms.checked_sub(rule.size));
            if let Some((state, left)) = left {
                let best = &mut stems[rule.member][state * (atoms + 1) + left];
                *best = larger(*best, price - floor);
            }
        }
        let (members, ports) = domain.places_in(wider);
        Some(Self { dual: dual.clone(), members, ports, branches, stems })
    }

    /// How many arms a lift of the member would survey, and how many environments would pass. Like
    /// Knuth, it estimates the size of the tree of choices from random paths.
    pub fn estimate(
        &self,
        domain: &Domain,
        member: usize,
        paths: usize,
        rng: &mut impl Rng,
    ) -> [f64; 2] {
        let ports = Vec::from_iter(domain.members[member].ports.chunk_by(|a, b| a == b));
        let lists = ports.iter().map(|equal| (equal[0], equal.len(), domain.partners(equal[0])));
        let arms = ports.iter().enumerate().flat_map(|(list, equal)| vec![list; equal.len()]);
        let (arms, mut screen) = (Vec::from_iter(arms), Screen::new(self, member, lists));
        let (mut surveys, mut passes) = (0.0, 0.0);
        for _ in 0..paths {
            let mut ways = 1.0;
            for (arm, &list) in arms.iter().enumerate() {
                surveys += ways;
                screen.survey(arm, list, &arms[arm + 1..], screen.lists[list].branches.width());
                ways /= arms[..=arm].iter().filter(|&&it| it == list).count() as f64;
                let passing = screen.margins(arm).iter().enumerate().filter(|it| *it.1 > 0.0);
                if arm + 1 == arms.len() {
                    passes += ways * passing.count() as f64;
                    break;
                }
                // More lies below a wide margin.
                let total: f64 = passing.clone().map(|it| it.1).sum();
                let mut before = rng.random::<f64>() * total;
                let Some((rank, margin)) = { passing }.find(|it| {
                    before -= it.1;
                    before <= 0.0
                }) else {
                    break;
                };
                ways *= total / margin;
                screen.fill(arm, rank);
            }
        }
        [surveys, passes].map(|count| count / paths as f64)
    }

    fn bond(&self, port: usize, mate: usize) -> f64 {
        self.dual.prices.pair[self.dual.scope.domain.pair(self.ports[port], self.ports[mate])]
    }
}

/// The partners at one port.
struct List {
    /// By state and size, then partner: its bond and best subtree.
    branches: Rows,
    /// By state and size: the best of those.
    best: Vec<f64>,
    /// What one arm of this list adds to the number of a set of arms.
    stride: usize,
}

/// A value for each of a few states and numbers of atoms.
#[derive(Clone)]
struct Maxima {
    sizes: usize,
    values: Vec<f64>,
    held: Vec<(usize, usize)>,
}

impl Maxima {
    #[inline(always)]
    fn raise(&mut self, state: usize, atoms: usize, value: f64) {
        let most = &mut self.values[state * self.sizes + atoms];
        if *most == NONE {
            self.held.push((state, atoms));
        }
        *most = larger(*most, value);
    }

    #[inline(always)]
    fn iter(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.held
            .iter()
            .map(|&(state, atoms)| (state, atoms, self.values[state * self.sizes + atoms]))
    }

    fn clear(&mut self) {
        for (state, atoms) in self.held.drain(..) {
            self.values[state * self.sizes + atoms] = NONE;
        }
    }
}

/// The choice of a partner for one arm. It keeps only what may beat the cutoff.
#[derive(Clone)]
struct Level {
    /// By what the centre and the earlier arms leave: their prices, less the least that a tree needs.
    stems: Maxima,
    /// By what this arm takes: that, and the best on the later arms.
    rests: Maxima,
    list: usize,
    /// The number of the set of later arms.
    later: usize,
    /// By partner: how far the best tree with it exceeds the cutoff.
    margins: Vec<f64>,
}

/// Fills the arms of one member in any order.
pub struct Screen<'a> {
    unfolding: &'a Unfolding,
    lists: Vec<List>,
    /// By set of arms, then state and atoms: their best branches that use up just those.
    completions: Rows,
    levels: Vec<Level>,
    rows: Vec<(usize, f64)>,
}

impl<'a> Screen<'a> {
    /// Each list is a port, the arms that it stands for, and its partners in any order.
    pub fn new<Mates: Iterator<Item = usize>>(
        outlook: &'a Outlook,
        member: usize,
        lists: impl Iterator<Item = (usize, usize, Mates)>,
    ) -> Self {
        let unfolding = &*outlook.dual.chart.unfolding;
        let (cells, sizes, mut sets) = (unfolding.cells(), unfolding.atoms + 1, 1);
        let list = |(port, arms, mates): (usize, usize, Mates)| {
            let (mates, mut best) = (Vec::from_iter(mates), vec![NONE; cells]);
            let mut branches = Rows::filled(cells, mates.len(), NONE);
            for (rank, &mate) in mates.iter().enumerate() {
                let (bond, own) =
                    (outlook.bond(port, mate), &outlook.branches[outlook.ports[mate]]);
                raise(&mut best, own, bond);
                for (cell, branch) in own.iter().enumerate().filter(|it| *it.1 > NONE) {
                    branches[cell][rank] = bond + branch;
                }
            }
            let stride = sets;
            sets *= arms + 1;
            List { branches, best, stride }
        };
        let lists = Vec::from_iter(lists.map(list));
        let none = Maxima { sizes, values: vec![NONE; cells], held: Vec::new() };
        let level =
            Level { stems: none.clone(), rests: none, list: 0, later: 0, margins: Vec::new() };
        let mut levels = vec![level; MAX_DEGREE];
        let stems = outlook.stems[outlook.members[member]].iter().enumerate();
        for (cell, &value) in stems.filter(|it| *it.1 > NONE) {
            levels[0].stems.raise(cell / sizes, cell % sizes, value);
        }
        let completions = completions(unfolding, &lists, sets);
        Self { unfolding, lists, completions, levels, rows: Vec::new() }
    }

    /// Finds the margins of so many first partners of a list, on the arm after those filled.
    pub fn survey(&mut self, arm: usize, list: usize, later: &[usize], partners: usize) {
        let (level, List { branches, best, .. }) = (&mut self.levels[arm], &self.lists[list]);
        (level.list, level.later) = (list, later.iter().map(|&it| self.lists[it].stride).sum());
        let (completions, sizes) = (&self.completions[level.later], self.unfolding.atoms + 1);
        level.rests.clear();
        for (state, atoms, stem) in level.stems.iter() {
            let least = if later.is_empty() { atoms } else { 1 };
            for &(here, there) in self.unfolding.budget.shares(state) {
                for size in least..(atoms + 1).saturating_sub(later.len()) {
                    let rest = stem + completions[there * sizes + atoms - size];
                    if rest + best[here * sizes + size] > 0.0 {
                        level.rests.raise(here, size, rest);
                    }
                }
            }
        }
        let row = |(state, size, rest)| ((state * sizes + size) * branches.width(), rest);
        self.rows.clear();
        self.rows.extend(level.rests.iter().map(row));
        level.margins.clear();
        level.margins.resize(partners, NONE);
        vectorized(
            #[inline(always)]
            || best_of_rows(&mut level.margins, branches.all(), &self.rows),
        );
    }

    /// Those of the last survey of this arm. A partner passes if its margin is positive.
    #[inline(always)]
    pub fn margins(&self, arm: usize) -> &[f64] {
        &self.levels[arm].margins
    }

    /// Gives a surveyed arm, which is not the last, this partner.
    pub fn fill(&mut self, arm: usize, rank: usize) {
        let [level, next] = self.levels.get_disjoint_mut([arm, arm + 1]).expect("an arm follows");
        let (branches, completions) =
            (&self.lists[level.list].branches, &self.completions[level.later]);
        let sizes = self.unfolding.atoms + 1;
        next.stems.clear();
        for (here, size, rest) in level.rests.iter() {
            let branch = branches[here * sizes + size][rank];
            if rest + branch <= 0.0 {
                continue;
            }
            for (state, atoms, stem) in level.stems.iter().filter(|it| it.1 > size) {
                if let Some(state) = self.unfolding.budget.spend(state, here)
                    && stem + branch + completions[state * sizes + atoms - size] > 0.0
                {
                    next.stems.raise(state, atoms - size, stem + branch);
                }
            }
        }
    }
}

/// Each set of arms is a smaller one and one more arm. The last set, of all arms, is never needed.
fn completions(unfolding: &Unfolding, lists: &[List], sets: usize) -> Rows {
    let (budget, sizes) = (&unfolding.budget, unfolding.atoms + 1);
    let mut completions = Rows::filled(sets - 1, unfolding.cells(), NONE);
    budget.leftovers.iter().for_each(|state| completions[0][state * sizes] = 0.0);
    for set in 1..sets - 1 {
        let list = lists.iter().rfind(|list| list.stride <= set).expect("the first stride is 1");
        let fewer = completions[set - list.stride].to_vec();
        for (state, row) in completions[set].chunks_mut(sizes).enumerate() {
            for &(here, there) in budget.shares(state) {
                let best = list.best[here * sizes..][..sizes].iter().enumerate();
                for (size, &branch) in best.filter(|it| *it.1 > NONE) {
                    raise(&mut row[size..], &fewer[there * sizes..], branch);
                }
            }
        }
    }
    completions
}
