//! Bounds a region by the LP over its listed environments. It values each one exactly and sees
//! parity, so it settles ties between cages that a search over bonds would visit one by one.

use std::sync::Arc;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::node::Branching;
use super::solver::{CountLimits, End, NodeSolver, Progress};
use super::splitting::{Counts, relu_error};
use crate::bounds::Settlement;
use crate::bounds::environment::count_lp::{
    Balance, Census, Deepening, Environment, Lister, Pairing, Remedy, can_be_simple,
};
use crate::bounds::environment::groups::{Count, assemble, copies_in_sight};
use crate::bounds::environment::lifting::Slacks;
use crate::bounds::environment::master::{Column, Master};
use crate::bounds::environment::prices::Prices;
use crate::bounds::environment::tree_dp::DualBound;
use crate::bounds::environment::tuning::{LARGE_ERROR, MOST_OFFERS, Tuning};

impl<'a> NodeSolver<'a> {
    /// The depth-2 environments that the dual bound allows, unless they are more than `most`.
    pub fn list_environments(
        &mut self,
        dual: &DualBound,
        slacks: &Slacks,
        most: usize,
    ) -> Option<Vec<Environment>> {
        let (embedding, atoms) = (self.embedding, self.region.atoms);
        (embedding.depth() < 2 || slacks.environments <= 2.0 * most as f64).then_some(())?;
        let subtrees = &dual.chart.subtrees(&dual.scope.domain);
        let (pruner, stop) = (&mut self.pruner, self.run.stop);
        let (within, environments) = (&self.region.scope.domain, Vec::new());
        Lister { embedding, dual, within, subtrees, pruner, atoms, most, stop, environments }.list()
    }

    /// Of those that the region's limits admit.
    pub fn deepening(&self, mut shallow: Vec<Environment>) -> Deepening<'a> {
        shallow.retain(|it| {
            self.region.limits.admit(&self.embedding.groups, it.group, &it.neighbours)
        });
        Deepening::new(self.embedding, &self.region.scope.domain, shallow)
    }

    /// The columns of the count LP, if they are few enough.
    fn list_columns(&mut self, dual: &DualBound, slacks: &Slacks) -> Option<Vec<Environment>> {
        let Tuning { most_environments, most_rows, .. } = self.tuning;
        if !self.has_third_step() {
            return self.list_environments(dual, slacks, most_environments);
        }
        // Each depth-2 environment then takes a row.
        let shallow = self.list_environments(dual, slacks, most_environments.min(most_rows))?;
        let deepening = self.deepening(shallow);
        (deepening.rows() <= most_rows && deepening.ways() <= most_environments as f64)
            .then(|| deepening.all())
    }

    /// Moves on to the count LP, if it would be small enough.
    pub fn take_count_lp(&mut self, dual: &DualBound, slacks: &Slacks) -> bool {
        let few_ports = self.region.scope.domain.ports.len() <= self.tuning.most_rows;
        if self.embedding.depth() < 2 || few_ports {
            self.region.environments =
                self.list_columns(dual, slacks).map(|all| all.into_iter().map(Arc::new).collect());
            self.audit("the listing of environments");
        }
        self.region.environments.is_some()
    }

    pub fn column_in_lp<'c>(
        &self,
        environment: &'c Environment,
        balances: &'c [(usize, f64)],
        limits: &CountLimits,
    ) -> Column<'c> {
        let (groups, Environment { group, neighbours, pooled, .. }) =
            (&self.embedding.groups, environment);
        let counts =
            limits.iter().map(|(count, _)| count.share(groups, *group, neighbours)).collect();
        Column {
            atoms: groups[*group].size(),
            pooled,
            cap_excess: &[],
            discount: 0.0,
            counts,
            balances,
        }
    }

    /// Returns a dual bound, and the splits that the LP suggests.
    pub fn bound_by_count_lp(&mut self, most_rows: usize) -> Progress<(DualBound, Vec<Branching>)> {
        let (groups, atoms) = (&self.embedding.groups, self.region.atoms);
        self.refute_fixed_environments()?;
        let environments = self.live_environments()?;
        self.check_progress()?;
        let limits = self.region.limits.rows.clone();
        let by_bond = Balance::by_bond(groups, &environments);
        let coarse = by_bond.rows > most_rows;
        let Balance { terms, rows: balances } =
            if coarse { Balance::by_arm(groups, &environments) } else { by_bond };
        self.check_progress()?;
        let columns = environments.iter().zip(&terms);
        let columns =
            Vec::from_iter(columns.map(|(it, terms)| self.column_in_lp(it, terms, &limits)));
        let circuit = self.head.circuit(&self.region.head);
        let master = Master { balances, ..self.master(&circuit, &circuit.objective, &limits) };
        self.check_progress()?;
        let optimum = self.solve(&master, &columns);
        self.check_progress()?;

        // Half-bonds balance in every molecule, so their prices add nothing to it.
        let (lagrangian, half_bonds) = match &optimum {
            Some(optimum) => (optimum.lagrangian.clone(), optimum.balances.clone()),
            None => (master.chords(), vec![0.0; balances]),
        };
        let price = |column: &Column| {
            column.balances.iter().fold(lagrangian.price(column), |price, &(row, term)| {
                price + term * half_bonds[row]
            })
        };
        let per_atom = columns
            .iter()
            .map(|column| price(column) / column.atoms as f64)
            .fold(f64::MIN, f64::max);
        let slacks: Vec<f64> =
            columns.iter().map(|column| per_atom * column.atoms as f64 - price(column)).collect();
        let largest = half_bonds.iter().fold(per_atom.abs(), |most, price| most.max(price.abs()));
        let bound = lagrangian.constant + atoms as f64 * (per_atom + 1e-12 * largest);
        self.tighten_bound(bound, "the LP over environments")?;

        let (mut splits, mut wants_finer_rows) = (Vec::new(), false);
        if let Some(optimum) = optimum {
            let used: Vec<_> = environments
                .iter()
                .zip(optimum.copies.iter().copied())
                .filter(|(_, copies)| *copies > 1e-5)
                .map(|(environment, copies)| (environment.clone(), copies))
                .collect();
            let counts = self.environment_counts(&used);
            let fractional = self.fractional_splits(&counts);
            wants_finer_rows = coarse && fractional.is_empty();
            if fractional.is_empty() {
                self.realise(&used);
                self.check_progress()?;
            }
            let whole_groups = counts.iter().all(|(count, total)| {
                !matches!(count, Count::Group(_)) || (total - total.round()).abs() < 1e-4
            });
            let structural =
                match self.census(&used).remedy(&self.region.limits).filter(|_| whole_groups) {
                    Some(Remedy::Cut(count, range)) => {
                        self.region.limits.restrict(count, range);
                        self.apply_limits()?;
                        return self.bound_by_count_lp(most_rows);
                    }
                    Some(Remedy::Branching(count, value)) => {
                        vec![Branching::Count { count, value }]
                    }
                    None => fractional,
                };
            splits = self.splits_among(self.relu_splits(&circuit, &optimum), structural, &counts);
        } else {
            splits.extend(self.blind_split());
        }

        let dual = self.keep_within(environments.iter().cloned().zip(slacks).collect(), bound)?;
        if wants_finer_rows && most_rows < self.tuning.most_rows {
            return self.bound_by_count_lp(2 * self.tuning.most_rows);
        }
        Ok((dual, splits))
    }

    /// Splits on structure come first, unless the head's ReLUs explain much of the gap.
    pub fn splits_among(
        &self,
        relus: Vec<Branching>,
        structural: Vec<Branching>,
        counts: &Counts,
    ) -> Vec<Branching> {
        let are_minor = !structural.is_empty() && relu_error(&relus) < LARGE_ERROR * self.gap();
        let mut splits = if are_minor { Vec::new() } else { relus };
        splits.extend(structural);
        if splits.is_empty() {
            splits.extend(self.unfixed_split(counts, 2..=4));
        }
        splits
    }

    /// For when the LP breaks down. Each side gets another LP, whereas without a split only a search
    /// over bonds is left, however long.
    pub fn blind_split(&self) -> Option<Branching> {
        let listed = || self.region.environments.iter().flatten();
        let atoms: usize = listed().map(|it| self.embedding.groups[it.group].size()).sum();
        let copies = self.region.atoms as f64 / atoms as f64;
        let even_mix = Vec::from_iter(listed().map(|it| (it.clone(), copies)));
        self.unfixed_split(&self.environment_counts(&even_mix), 0..=4)
    }

    /// Keeps the environments whose slacks below the `bound` leave them a chance, and returns the
    /// dual bound of those slacks.
    pub fn keep_within(
        &mut self,
        mut environments: Vec<(Arc<Environment>, f64)>,
        bound: f64,
    ) -> Progress<DualBound> {
        environments.retain(|(_, slack)| self.pruner.keeps(bound - slack));
        self.region.environments = Some(environments.iter().map(|it| it.0.clone()).collect());
        self.narrow_to(&environments)?;
        let dual = self.dual_bound_from(self.slack_prices(&environments), bound, 0.0)?;
        self.tighten_bound(dual.bound(), "the tree of least slack")?;
        self.eliminate(&dual)?;
        Ok(dual)
    }

    /// Once the limits name every atom's environment, only the pairing of their arms is left open.
    fn refute_fixed_environments(&self) -> Progress {
        let required = self.region.limits.required_environments();
        let fixed: Vec<_> = required
            .flat_map(|(group, arms, copies)| std::iter::repeat_n((group, &arms[..]), copies))
            .collect();
        let atoms: usize =
            fixed.iter().map(|&(group, _)| self.embedding.groups[group].size()).sum();
        if atoms == self.region.atoms && !can_be_simple(&fixed) {
            Err(End::Settled(Settlement::Infeasible))
        } else {
            Ok(())
        }
    }

    pub fn live_environments(&mut self) -> Progress<Vec<Arc<Environment>>> {
        let region = &*self.region;
        let is_live = |environment: &&Arc<Environment>| {
            environment.place_in(&region.scope.domain).is_some()
                && region.limits.admit(
                    &self.embedding.groups,
                    environment.group,
                    &environment.neighbours,
                )
        };
        let environments: Vec<_> =
            region.environments.iter().flatten().filter(is_live).cloned().collect();
        if environments.is_empty() {
            Err(End::Settled(Settlement::Infeasible))
        } else {
            Ok(environments)
        }
    }

    fn census(&self, used: &[(Arc<Environment>, f64)]) -> Census {
        let mut census = Census::default();
        for (environment, copies) in used {
            for &group in &environment.neighbours {
                let needed = copies_in_sight(group, environment.group, &environment.neighbours);
                let most = census.in_sight.entry(group).or_default();
                *most = needed.max(*most);
            }
            for (arm, half) in environment.half_bonds(&self.embedding.groups).enumerate() {
                *census.atoms.entry(half.near).or_default() += if arm == 0 { *copies } else { 0.0 };
                *census.bonds.entry(half.min(half.reversed())).or_default() += 0.5 * copies;
            }
        }
        census
    }

    pub fn environment_counts(&self, used: &[(Arc<Environment>, f64)]) -> Counts {
        let mut counts = Counts::new();
        for (environment, copies) in used {
            let add = |count, share| *counts.entry(count).or_default() += share * copies;
            Count::shares(&self.embedding.groups, environment.group, &environment.neighbours, add);
        }
        counts
    }

    fn realise(&mut self, used: &[(Arc<Environment>, f64)]) {
        let groups = &self.embedding.groups;
        let copies = || {
            used.iter().flat_map(|(environment, copies)| {
                std::iter::repeat_n(environment, copies.round() as usize)
            })
        };
        if copies().map(|environment| groups[environment.group].size()).sum::<usize>()
            != self.region.atoms
        {
            return;
        }
        let Some(pairing) = Pairing::new(
            copies().map(|environment| (environment.group, environment.links(groups).collect())),
        ) else {
            return;
        };
        let mut offers = 0;
        pairing.untangle(&mut ChaCha8Rng::seed_from_u64(self.run.seed), |sites| {
            let score = self.head.score(&self.embedding.pooled_sum(sites, sites.len()));
            offers += 1;
            score > self.pruner.threshold() && {
                assemble(groups, sites).offer(&self.run.incumbents, "rounding");
                offers < MOST_OFFERS && score > self.pruner.cutoff()
            }
        });
    }

    /// Keeps only the groups and pairs that the environments use.
    fn narrow_to(&mut self, environments: &[(Arc<Environment>, f64)]) -> Progress {
        let domain = &self.region.scope.domain;
        let (mut members, mut pairs) = (
            vec![false; domain.members.len()],
            vec![self.embedding.depth() < 2; domain.pair_slots()],
        );
        for (member, ports) in
            environments.iter().filter_map(|(environment, _)| environment.place_in(domain))
        {
            members[member] = true;
            ports.into_iter().for_each(|(port, mate)| pairs[domain.pair(port, mate)] = true);
        }
        let both_ways = |a, b| pairs[domain.pair(a, b)] && pairs[domain.pair(b, a)];
        self.adopt(
            domain.narrowed(|member| members[member], both_ways),
            "elimination of environments",
        )
    }

    /// Prices that add up to at least minus a molecule's total slack. A group pays its least slack,
    /// and each arm an equal share of the further slack that its partner forces.
    fn slack_prices(&self, environments: &[(Arc<Environment>, f64)]) -> Prices {
        let domain = &self.region.scope.domain;
        let placed = || {
            environments
                .iter()
                .filter_map(|(environment, slack)| Some((environment.place_in(domain)?, -slack)))
        };
        let mut members = vec![f64::NEG_INFINITY; domain.members.len()];
        placed().for_each(|((member, _), price)| members[member] = members[member].max(price));
        let unset = if self.embedding.depth() < 2 { 0.0 } else { f64::NEG_INFINITY };
        let mut one_way = vec![unset; domain.pair_slots()];
        for ((member, ports), price) in placed() {
            for &(port, mate) in &ports {
                let pair = &mut one_way[domain.pair(port, mate)];
                *pair = pair.max((price - members[member]) / ports.len() as f64);
            }
        }
        Prices::joined(domain, members, &one_way)
    }
}
