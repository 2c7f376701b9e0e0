//! One round of bounding: from multipliers to prices, to a bound, and to a smaller domain.

use std::sync::Arc;

use super::charting::Detail;
use super::region::{Region, Structure};
use super::solver::{CountLimits, End, NodeSolver, Progress};
use crate::bounds::Effort;
use crate::bounds::environment::dfs::{Dfs, Plan, Start};
use crate::bounds::environment::groups::{Count, assemble};
use crate::bounds::environment::kernels::NONE;
use crate::bounds::environment::lifting::Lifted;
use crate::bounds::environment::master::{Column, Lagrangian, MasterColumn};
use crate::bounds::environment::prices::{Prices, Ranking, can_be_ranked, has_hidden_layers};
use crate::bounds::environment::tree_dp::{DualBound, Tariff, Tree, best_mixture};
use crate::bounds::environment::tuning::{
    DIVE_SHARE, FIRST_DIVE, FIRST_DIVE_REACH, LEAST_DIVE, LIFT_SHRINKAGE, NANOSECONDS_PER_STEP,
    RANKED_FROM, RANKED_PER_PAIR,
};

impl NodeSolver<'_> {
    pub fn prices(&self, lagrangian: &Lagrangian) -> Progress<Prices> {
        let Region { scope, shared, anchor, .. } = &*self.region;
        self.run.breathe(scope.extent * (4 + self.embedding.base.width() / 4));
        let Lagrangian { direction, rows, .. } = lagrangian;
        let local = match (shared, anchor) {
            (Some(shared), Some(anchor)) => {
                anchor.charges(shared, rows, self.embedding, &scope.domain)
            }
            (Some(shared), None) => shared.charges(rows, self.embedding, &scope.domain),
            (None, _) => return self.prices_along(direction, None),
        };
        Ok(Prices::of(local, &scope.domain))
    }

    /// Likewise for a neuron's input. Shared prices are as tight as a lift for one row of the head.
    pub fn probing_prices(&self, lagrangian: &Lagrangian) -> Progress<Prices> {
        let Region { scope, shared, .. } = &*self.region;
        let is_fresh = |it: &Arc<Lifted>| it.environments < LIFT_SHRINKAGE * scope.environments;
        if has_hidden_layers(self.embedding.network) && !shared.as_ref().is_some_and(is_fresh) {
            self.sharp_prices(lagrangian)
        } else {
            self.prices(lagrangian)
        }
    }

    /// Prices by lifting, if that is worth its time.
    pub fn sharp_prices(&self, lagrangian: &Lagrangian) -> Progress<Prices> {
        match self.ranking() {
            Some(ranking) => self.prices_along(&lagrangian.direction, Some(ranking)),
            None => self.prices(lagrangian),
        }
    }

    /// The environments of a lift that takes no longer than a few charts, with two plain convolutions.
    pub fn most_quickly_lifted(&self) -> f64 {
        self.tuning.most_lifted.min(RANKED_PER_PAIR * self.region.scope.extent as f64)
    }

    /// The order of a quick lift. Hidden layers leave the separable bound so loose that any lift is
    /// worth its time.
    pub fn ranking(&self) -> Option<Ranking<'_>> {
        let Region { scope, merits, structure, .. } = &*self.region;
        let worthwhile = match has_hidden_layers(self.embedding.network) {
            true => 0.0..self.tuning.most_lifted,
            false => RANKED_FROM..self.most_quickly_lifted(),
        };
        let is_worth_it = can_be_ranked(self.embedding.network)
            && *structure != Structure::Environments
            && worthwhile.contains(&scope.environments);
        Some(merits.as_ref().filter(|_| is_worth_it)?.on(&scope.domain))
    }

    /// For up to two convolutions: by lifting in that order, or else by the separable bound.
    pub fn prices_along(&self, direction: &[f64], ranking: Option<Ranking>) -> Progress<Prices> {
        let Region { scope, focus, .. } = &*self.region;
        if ranking.is_some() {
            let each = self.embedding.base.width();
            self.run.breathe((4 * scope.extent + scope.environments as usize / 8) * each);
        }
        Prices::along(direction, self.embedding, scope, (focus, ranking.as_ref()), self.run.stop)
            .ok_or(End::Stopped)
    }

    /// Bounds the region by prices for the Lagrangian's direction, and drops what they rule out.
    pub fn tighten_with(&mut self, prices: Prices, lagrangian: &Lagrangian) -> Progress<DualBound> {
        let limits = self.region.limits.on_groups();
        let dual = self.dual_bound(prices, lagrangian, &limits)?;
        self.discount_columns(lagrangian, &limits, dual.bound());
        self.tighten_by(dual)
    }

    /// The dual bound must be for the current scope.
    pub fn tighten_by(&mut self, dual: DualBound) -> Progress<DualBound> {
        let bound = dual.bound_within(&self.embedding.groups, &self.region.limits);
        self.tighten_bound(bound, self.region.structure.step())?;
        if self.region.tariff.as_ref().is_none_or(|best| dual.bound() < best.bound) {
            self.region.tariff = Some(Arc::new(Tariff::of(&dual)));
        }
        self.dive(&dual)?;
        if self.embedding.depth() >= 2 {
            dual.steer(Arc::make_mut(&mut self.region.focus));
            if self.region.structure != Structure::Seats
                && self
                    .region
                    .sharpest
                    .as_ref()
                    .is_none_or(|sharpest| dual.bound() < sharpest.bound())
            {
                self.region.sharpest = Some(dual.clone());
            }
        }
        self.eliminate(&dual)?;
        Ok(dual)
    }

    /// Looks for better molecules for a share of the time that the chart took.
    fn dive(&mut self, dual: &DualBound) -> Progress {
        let share = dual.chart.unfolding.work() / NANOSECONDS_PER_STEP / DIVE_SHARE;
        let steps = match self.pruner.threshold() {
            NONE => share + FIRST_DIVE,
            // A chart that can build molecules would cost more than the one for seats.
            _ if dual.chart.unfolding.grammar.is_seated() => 0,
            _ => share,
        };
        if steps >= LEAST_DIVE && self.tuning.dives && self.effort == Effort::Full {
            let reach = FIRST_DIVE_REACH * self.gap().min(self.run.problem.output().std);
            let buildable = if dual.chart.unfolding.grammar.is_seated() {
                self.restricted(dual)
            } else {
                Some(dual.clone())
            };
            buildable.inspect(|dual| {
                self.dfs(&self.plan(dual.clone(), Start::Rarest)).dive(reach, steps, &self.pruner)
            });
        }
        self.check_progress()
    }

    pub fn plan(&self, dual: DualBound, start: Start) -> Plan {
        let limits = (&self.region.limits, self.motifs.least_rings.lone);
        Plan::new(dual, &self.embedding.groups, limits, start)
    }

    pub fn dfs<'p>(&'p self, plan: &'p Plan) -> Dfs<'p> {
        Dfs { run: self.run, embedding: self.embedding, head: self.head, plan }
    }

    pub fn lp_columns(&self, limits: &CountLimits) -> Vec<Column<'_>> {
        self.as_lp_columns(&self.region.master_columns, limits)
    }

    pub fn as_lp_columns<'c>(
        &self,
        columns: impl IntoIterator<Item = &'c MasterColumn>,
        limits: &CountLimits,
    ) -> Vec<Column<'c>> {
        let total = |column: &MasterColumn, count: &Count| {
            let shares = column
                .groups
                .iter()
                .map(|&(group, copies)| copies * count.share(&self.embedding.groups, group, &[]));
            shares.sum()
        };
        columns
            .into_iter()
            .map(|column| Column {
                atoms: self.region.atoms,
                pooled: &column.pooled,
                cap_excess: &column.cap_excess,
                discount: column.discount,
                counts: limits.iter().map(|(count, _)| total(column, count)).collect(),
                balances: &[],
            })
            .collect()
    }

    fn discount_columns(&mut self, lagrangian: &Lagrangian, limits: &CountLimits, bound: f64) {
        let columns = self.lp_columns(limits).into_iter();
        let excess = Vec::from_iter(
            columns.map(|column| lagrangian.constant + lagrangian.price(&column) - bound),
        );
        for (column, excess) in self.region.master_columns.iter_mut().zip(excess) {
            column.discount = column.discount.max(excess);
        }
    }

    /// Bounds the region under the multipliers, and keeps the best tree as a column.
    fn dual_bound(
        &mut self,
        prices: Prices,
        lagrangian: &Lagrangian,
        limits: &CountLimits,
    ) -> Progress<DualBound> {
        let dual = self.dual_bound_under(prices, lagrangian, limits, Detail::Full)?;
        if self.region.structure != Structure::Seats
            && !dual.chart.unfolding.counted.contains(&Count::Bonds)
            && Tree::best(&self.embedding.groups, &dual).loose_arms() > 1
        {
            self.region.master_columns.extend(best_mixture(&dual, self.embedding, self.run.lp()));
        }
        self.offer(Tree::best(&self.embedding.groups, &dual)).join(&mut self.region.master_columns);
        Ok(dual)
    }

    pub fn dual_bound_under(
        &self,
        mut prices: Prices,
        lagrangian: &Lagrangian,
        limits: &CountLimits,
        detail: Detail,
    ) -> Progress<DualBound> {
        for ((count, _), &multiplier) in limits.iter().zip(&lagrangian.counts) {
            self.charge(&mut prices.member, count, multiplier);
        }
        if !lagrangian.caps.is_empty() {
            let shares = self.region.cap_shares.as_ref().expect("a cap has shares");
            let domain = &self.region.scope.domain;
            self.run.breathe(domain.pair_slots() * (20 + lagrangian.caps.len()));
            let caps = lagrangian.caps.iter().map(|cap| (cap.row, cap.multiplier));
            shares.charge(caps, domain, &mut prices);
        }
        let columns = self.lp_columns(limits).into_iter();
        let expected =
            columns.map(|column| lagrangian.price(&column) - column.discount).reduce(f64::max);
        self.dual_bound_in(prices, lagrangian.constant, expected.unwrap_or(0.0), detail)
    }

    /// Offers the tree to the incumbents if its loose arms can be joined up.
    pub fn offer(&self, tree: Tree) -> MasterColumn {
        MasterColumn { cap_excess: self.cap_excess(&tree).into(), ..self.column_of(tree) }
    }

    fn column_of(&self, tree: Tree) -> MasterColumn {
        let (groups, network) = (&self.embedding.groups, self.embedding.network);
        let is_seated = self.region.structure == Structure::Seats && !self.embedding.is_blank();
        if let Some(molecule) = is_seated.then(|| tree.seated(groups).molecule()).flatten()
            && network.predict(&molecule).is_ok()
        {
            self.run.incumbents.offer(&molecule, "tree");
            let nodes = network.nodes_of(&molecule).kinds.len();
            let pooled = network.pooled(&molecule) / network.pooling().scale(nodes);
            let groups = tree.groups().map(|group| (group, 1.0)).collect();
            return MasterColumn::new(groups, pooled.to_vec());
        }
        let tree = if self.region.structure == Structure::Seats {
            tree
        } else {
            tree.closed(self.embedding)
        };
        let (sites, counted) = tree.into_sites(groups);
        let column = MasterColumn::of(self.embedding, &sites, counted);
        if sites.len() == counted && self.head.may_beat(&column.pooled, self.pruner.threshold()) {
            assemble(&self.embedding.groups, &sites).offer(&self.run.incumbents, "tree");
        }
        column
    }
}
