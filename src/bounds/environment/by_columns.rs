//! Bounds a region by the LP over its listed columns. It is exact for up to two convolutions and
//! sees parity, so it settles ties between cages that a search over bonds would visit one by one.

use std::sync::Arc;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::columns::{Balance, Column, Lister};
use super::cuts::{Census, Remedy, can_be_simple};
use super::guide::Guide;
use super::master::{Item, Master};
use super::node::Split;
use super::prices::Prices;
use super::realise::Pairing;
use super::sketch::assemble;
use super::splitting::{Counts, relu_error};
use super::tally::Tally;
use super::visit::{End, Progress, Visit};
use crate::bounds::Settlement;

/// Molecules to offer from one set of counts before leaving the rest to the sweep.
const MOST_OFFERS: usize = 200;

impl Visit<'_> {
    /// Lists the columns that the guide allows, and says whether they were few enough.
    pub fn list_columns(&mut self, guide: &Guide) -> bool {
        let (embedding, atoms, most) =
            (self.embedding, self.region.atoms, self.tuning.most_columns);
        let few_ports = self.region.scope.domain.ports.len() <= self.tuning.most_rows;
        if embedding.depth() < 2
            || (embedding.depth() == 2
                && few_ports
                && self.slacks().environments <= 2.0 * most as f64)
        {
            let lister = Lister {
                embedding,
                guide,
                sieve: &mut self.sieve,
                atoms,
                most,
                stop: self.run.stop,
                columns: Vec::new(),
            };
            self.region.columns =
                lister.list().map(|columns| columns.into_iter().map(Arc::new).collect());
            self.audit("the listing of columns");
        }
        self.region.columns.is_some()
    }

    /// Returns a guide, and the splits that the LP suggests.
    pub fn bound_by_columns(&mut self, most_rows: usize) -> Progress<(Guide, Vec<Split>)> {
        let (groups, atoms) = (&self.embedding.groups, self.region.atoms);
        self.refute_fixed_columns()?;
        let columns = self.live_columns()?;
        self.check_progress()?;
        let limits = self.region.limits.rows.clone();
        let by_bond = Balance::by_bond(groups, &columns);
        let coarse = by_bond.rows > most_rows;
        let Balance { terms, rows: balances } =
            if coarse { Balance::by_arm(groups, &columns) } else { by_bond };
        self.check_progress()?;
        let items: Vec<Item> = (columns.iter().zip(&terms))
            .map(|(column, terms)| Item {
                atoms: groups[column.group].size(),
                pooled: &column.pooled,
                discount: 0.0,
                counts: limits
                    .iter()
                    .map(|(tally, _)| tally.share(groups, column.group, &column.neighbours))
                    .collect(),
                balances: terms,
            })
            .collect();
        let circuit = self.head.circuit(&self.region.head);
        let master = Master { balances, ..self.master(&circuit, &circuit.objective, &limits) };
        self.check_progress()?;
        let optimum = self.solve(&master, &items);
        self.check_progress()?;

        // Half-bonds balance in every molecule, so their prices add nothing to it.
        let (lagrangian, half_bonds) = match &optimum {
            Some(optimum) => (optimum.lagrangian.clone(), optimum.balances.clone()),
            None => (master.chords(), vec![0.0; balances]),
        };
        let price = |item: &Item| {
            item.balances
                .iter()
                .fold(lagrangian.price(item), |price, &(row, term)| price + term * half_bonds[row])
        };
        let per_atom =
            items.iter().map(|item| price(item) / item.atoms as f64).fold(f64::MIN, f64::max);
        let slacks: Vec<f64> =
            items.iter().map(|item| per_atom * item.atoms as f64 - price(item)).collect();
        let largest = half_bonds.iter().fold(per_atom.abs(), |most, price| most.max(price.abs()));
        let bound = lagrangian.constant + atoms as f64 * (per_atom + 1e-12 * largest);
        self.lower_bound_to(bound, "the LP over columns")?;

        let (mut splits, mut wants_finer_rows) = (Vec::new(), false);
        if let Some(optimum) = optimum {
            let used: Vec<_> = columns
                .iter()
                .zip(optimum.copies.iter().copied())
                .filter(|(_, copies)| *copies > 1e-5)
                .collect();
            let counts = self.column_counts(&used);
            splits = self.relu_splits(&circuit, &optimum);
            let fractional = self.fractional_splits(&counts);
            wants_finer_rows = coarse && fractional.is_empty();
            if fractional.is_empty() {
                self.realise(&used);
                self.check_progress()?;
            }
            let whole_groups = counts.iter().all(|(tally, count)| {
                !matches!(tally, Tally::Group(_)) || (count - count.round()).abs() < 1e-4
            });
            let structural =
                match self.census(&used).remedy(&self.region.limits).filter(|_| whole_groups) {
                    Some(Remedy::Cut(tally, range)) => {
                        self.region.limits.restrict(tally, range);
                        self.apply_limits()?;
                        return self.bound_by_columns(most_rows);
                    }
                    Some(Remedy::Split(tally, value)) => vec![Split::Count { tally, value }],
                    None => fractional,
                };
            if !structural.is_empty() && relu_error(&splits) < 0.15 * self.gap() {
                splits.clear();
            }
            splits.extend(structural);
            if splits.is_empty() {
                splits.extend(self.unfixed_split(&counts, 2..=4));
            }
        }

        let survivors: Vec<_> = columns
            .iter()
            .zip(slacks)
            .filter(|(_, slack)| self.sieve.keeps(bound - slack))
            .collect();
        self.region.columns =
            Some(survivors.iter().map(|(column, _)| Arc::clone(column)).collect());
        self.narrow_to(&survivors)?;
        if wants_finer_rows && most_rows < self.tuning.most_rows {
            return self.bound_by_columns(2 * self.tuning.most_rows);
        }
        let guide = self.guide_from(self.slack_prices(&survivors), bound, 0.0)?;
        self.lower_bound_to(guide.bound(), "the tree of least slack")?;
        self.eliminate(&guide)?;
        Ok((guide, splits))
    }

    /// Once the limits name every atom's column, only the pairing of their arms is left open.
    fn refute_fixed_columns(&self) -> Progress {
        let required = self.region.limits.required_columns();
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

    fn live_columns(&mut self) -> Progress<Vec<Arc<Column>>> {
        let region = &*self.region;
        let is_live = |column: &&Arc<Column>| {
            column.place_in(&region.scope.domain).is_some()
                && region.limits.admit(&self.embedding.groups, column.group, &column.neighbours)
        };
        let columns: Vec<_> = region.columns.iter().flatten().filter(is_live).cloned().collect();
        if columns.is_empty() { Err(End::Settled(Settlement::Infeasible)) } else { Ok(columns) }
    }

    fn census(&self, used: &[(&Arc<Column>, f64)]) -> Census {
        let mut census = Census::default();
        for (column, copies) in used {
            for &group in &column.neighbours {
                let needed = column
                    .neighbours
                    .iter()
                    .chain([&column.group])
                    .filter(|&&other| other == group)
                    .count();
                let most = census.in_sight.entry(group).or_default();
                *most = needed.max(*most);
            }
            for (arm, half) in column.half_bonds(&self.embedding.groups).enumerate() {
                *census.atoms.entry(half.near).or_default() += if arm == 0 { *copies } else { 0.0 };
                *census.bonds.entry(half.min(half.reversed())).or_default() += 0.5 * copies;
            }
        }
        census
    }

    fn column_counts(&self, used: &[(&Arc<Column>, f64)]) -> Counts {
        let mut counts = Counts::new();
        for (column, copies) in used {
            let add = |tally, share| *counts.entry(tally).or_default() += share * copies;
            Tally::shares(&self.embedding.groups, column.group, &column.neighbours, add);
        }
        counts
    }

    fn realise(&mut self, used: &[(&Arc<Column>, f64)]) {
        let groups = &self.embedding.groups;
        let copies = || {
            used.iter()
                .flat_map(|&(column, copies)| std::iter::repeat_n(column, copies.round() as usize))
        };
        if copies().map(|column| groups[column.group].size()).sum::<usize>() != self.region.atoms {
            return;
        }
        let Some(pairing) = Pairing::new(
            copies().map(|column| (column.group, column.half_bonds(groups).collect())),
        ) else {
            return;
        };
        let mut offers = 0;
        pairing.untangle(&mut ChaCha8Rng::seed_from_u64(self.run.seed), |sites| {
            let score = self.head.score(&self.embedding.pooled_sum(sites, sites.len()));
            offers += 1;
            score > self.sieve.threshold() && {
                self.run.incumbents.offer(&assemble(groups, sites).0, "rounding");
                offers < MOST_OFFERS && score > self.sieve.cutoff()
            }
        });
    }

    /// Keeps only the groups and pairs that the columns use.
    fn narrow_to(&mut self, columns: &[(&Arc<Column>, f64)]) -> Progress {
        let domain = &self.region.scope.domain;
        let (mut members, mut pairs) = (
            vec![false; domain.members.len()],
            vec![self.embedding.depth() < 2; domain.pair_slots()],
        );
        for (member, ports) in columns.iter().filter_map(|(column, _)| column.place_in(domain)) {
            members[member] = true;
            ports.into_iter().for_each(|(port, mate)| pairs[domain.pair(port, mate)] = true);
        }
        let both_ways = |a, b| pairs[domain.pair(a, b)] && pairs[domain.pair(b, a)];
        self.adopt(
            domain.narrowed(&self.embedding.groups, |member| members[member], both_ways),
            "elimination of columns",
        )
    }

    /// Prices that add up to at least minus a molecule's total slack. A group pays its least slack,
    /// and each arm an equal share of the further slack that its partner forces.
    fn slack_prices(&self, columns: &[(&Arc<Column>, f64)]) -> Prices {
        let domain = &self.region.scope.domain;
        let placed = || {
            columns.iter().filter_map(|(column, slack)| Some((column.place_in(domain)?, -slack)))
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
