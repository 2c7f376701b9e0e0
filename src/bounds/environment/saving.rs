//! Open nodes as decisions, for a checkpoint: a region's limits and ranges, the groups and pairs
//! that it has left, and its multipliers. Its prices and charts are made again.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::EnvironmentRelaxation;
use super::dfs::Plan;
use super::groups::{Count, Domain, Limits};
use super::master::Stabiliser;
use super::process::{Node, Outline, Stage};
use crate::bounds::atom::Atom;
use crate::bounds::{Open, Reader, Writer};
use crate::molecule::BondKind;

/// The partial molecules of one depth-first search.
struct Sweep<'a> {
    plan: &'a Plan,
    origin: &'a Outline,
    bound: f64,
    /// The rank of the first group that is not finished.
    lowest: usize,
}

impl Sweep<'_> {
    /// Partial molecules mean nothing without their chart, so their region stands for them.
    fn outline(&self) -> Option<Open<Outline>> {
        let mut outline = self.origin.clone();
        if let Some(domain) = self.plan.unfinished(&outline.domain, self.lowest) {
            outline.domain = Arc::new(domain);
        }
        (!outline.domain.members.is_empty()).then_some((self.bound, outline))
    }
}

impl EnvironmentRelaxation<'_> {
    /// What was dropped from a node is left out, since the cutoff covers it.
    pub(super) fn save_nodes(&self, open: &[Open<&Node>], saved: &mut Writer) {
        let (mut sizes, mut regions) = (Vec::new(), Vec::new());
        let mut sweeps = FxHashMap::default();
        for &(bound, node) in open {
            match &node.stage {
                Stage::Sizes(range) => sizes.extend(range.clone().map(|atoms| (bound, atoms))),
                Stage::Region(region) => regions.push((bound, region.outline())),
                Stage::Fragments { plan, tasks, origin } => {
                    let sweep = Sweep { plan, origin, bound, lowest: usize::MAX };
                    let sweep = sweeps.entry(Arc::as_ptr(plan)).or_insert(sweep);
                    sweep.bound = sweep.bound.max(bound);
                    sweep.lowest =
                        tasks.iter().map(|it| plan.rank_of(it)).fold(sweep.lowest, usize::min);
                }
            }
        }
        regions.extend(sweeps.values().filter_map(Sweep::outline));

        let types = Atom::all(self.run.problem);
        saved.seal((&types, &self.embedding.groups));
        saved.list(&sizes, |saved, &(bound, atoms)| {
            saved.number(bound);
            saved.index(atoms);
        });
        let mut numbers = FxHashMap::default();
        saved.list(&regions, |saved, (bound, outline)| {
            saved.number(*bound);
            let next = numbers.len();
            let number = *numbers.entry(Arc::as_ptr(&outline.domain)).or_insert(next);
            saved.index(number);
            if number == next {
                self.save_domain(&outline.domain, saved);
            }
            save_limits(&outline.limits, &types, saved);
            for neuron in outline.head.iter().flatten() {
                saved.interval(neuron.range);
                saved.word(neuron.imposed.into());
            }
            outline.stabiliser.save(saved);
        });
    }

    pub(super) fn restore_nodes(&self, saved: &mut Reader) -> Option<Vec<Open<Node>>> {
        let (space, types) = (&self.run.problem.space, Atom::all(self.run.problem));
        let open =
            |bound, stage| (bound, Node::new(stage, bound, f64::NEG_INFINITY, "resumed".into()));
        saved.seal((&types, &self.embedding.groups))?;
        let mut nodes = saved.list(|saved| {
            let (bound, atoms) = (saved.number()?, saved.index(space.atoms.end() + 1)?);
            Some(open(bound, Stage::Sizes(atoms..=atoms)))
        })?;
        let mut domains = Vec::new();
        let mut outlines = saved.list(|saved| {
            let (bound, number) = (saved.number()?, saved.index(domains.len() + 1)?);
            if number == domains.len() {
                domains.push(Arc::new(self.restore_domain(saved)?));
            }
            let limits = self.restore_limits(&types, saved)?;
            let mut head = self.head(&limits).free_state();
            for neuron in head.iter_mut().flatten() {
                (neuron.range, neuron.imposed) = (saved.interval()?, saved.word()? == 1);
            }
            let (domain, stabiliser) = (domains[number].clone(), Stabiliser::restore(saved)?);
            Some((bound, Outline { domain, head, limits, stabiliser }))
        })?;
        for atoms in space.atoms.clone() {
            let outlines = outlines.extract_if(.., |(_, it)| it.limits.atoms == atoms).collect();
            let regions = self.resumed(outlines).into_iter();
            nodes.extend(regions.map(|(bound, it)| open(bound, Stage::Region(Box::new(it)))));
        }
        Some(nodes)
    }

    fn save_domain(&self, domain: &Domain, saved: &mut Writer) {
        let mut is_member = vec![false; self.embedding.groups.len()];
        domain.members.iter().for_each(|member| is_member[member.group] = true);
        saved.bits(&is_member);
        saved.bits(domain.allowed());
    }

    fn restore_domain(&self, saved: &mut Reader) -> Option<Domain> {
        let groups = &self.embedding.groups;
        let is_member = saved.bits(groups.len())?;
        let whole = Domain::of(groups, (0..groups.len()).filter(|&group| is_member[group]));
        let allowed = saved.bits(whole.pair_slots())?;
        Some(whole.narrowed(|_| true, |a, b| allowed[whole.pair(a.min(b), a.max(b))]))
    }

    fn restore_limits(&self, types: &[Atom], saved: &mut Reader) -> Option<Limits> {
        let space = &self.run.problem.space;
        let atoms = saved.index(space.atoms.end() + 1).filter(|&atoms| atoms > 2)?;
        let mut limits = self.limits(atoms);
        let atom = |saved: &mut Reader| Some(types[saved.index(types.len())?]);
        let bond = |saved: &mut Reader| Some(BondKind::ALL[saved.index(BondKind::ALL.len())?]);
        let group = |saved: &mut Reader| saved.index(self.embedding.groups.len());
        saved.list(|saved| {
            let count = match saved.word()? {
                0 => Count::Bonds,
                1 => Count::Type(atom(saved)?),
                2 => Count::TypePair(atom(saved)?, bond(saved)?, atom(saved)?),
                3 => Count::Group(group(saved)?),
                4 => Count::GroupPair(group(saved)?, bond(saved)?, group(saved)?),
                5 => Count::Environment(group(saved)?, saved.list(group)?.into()),
                6 => Count::Hydrogens,
                _ => Count::Hubs,
            };
            saved.interval().map(|range| limits.restrict(count, range))
        })?;
        Some(limits)
    }
}

/// Only the counts that are branched on. The others come from the space, or are cuts.
fn save_limits(limits: &Limits, types: &[Atom], saved: &mut Writer) {
    let atom = |atom: &Atom| types.iter().take_while(|other| *other != atom).count();
    let rows = limits.rows.iter().filter_map(|(count, range)| {
        let name = match count {
            Count::Bonds => vec![0],
            Count::Type(a) => vec![1, atom(a)],
            Count::TypePair(a, bond, b) => vec![2, atom(a), *bond as usize, atom(b)],
            Count::Group(a) => vec![3, *a],
            Count::GroupPair(a, bond, b) => vec![4, *a, *bond as usize, *b],
            Count::Environment(a, around) => [&[5, *a, around.len()], &around[..]].concat(),
            Count::Hydrogens => vec![6],
            Count::Hubs => vec![7],
            Count::Element(_) | Count::Degree(_) | Count::Order(_) | Count::Leaving(_) => {
                return None;
            }
        };
        Some((name, *range))
    });
    saved.index(limits.atoms);
    saved.list(&Vec::from_iter(rows), |saved, (name, range)| {
        name.iter().for_each(|&index| saved.index(index));
        saved.interval(*range);
    });
}
