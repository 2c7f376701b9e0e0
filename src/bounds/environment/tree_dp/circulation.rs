//! A column for the master LP when the best tree has loose arms.
//!
//! Such a tree need not resemble any molecule, since its loose arms may all want partners that are
//! not there. A small LP over the groups around it finds the best mixture in which they all meet.

use std::collections::BTreeMap;

use super::dual_bound::DualBound;
use crate::bounds::environment::groups::{Embedding, Neighbours, Site};
use crate::bounds::environment::kernels::{add_scaled, argmax};
use crate::bounds::environment::master::MasterColumn;
use crate::lp::{ElasticProgram, Guard};
use crate::order::Order;

const MOST_MEMBERS: usize = 24;
/// Surroundings to average over, for each group.
const SAMPLES: usize = 3;

/// By port: each partner, and how many bonds go to it.
type Flows = BTreeMap<usize, Vec<(usize, f64)>>;

pub fn best_mixture(dual: &DualBound, embedding: &Embedding, lp: Guard) -> Option<MasterColumn> {
    let (domain, atoms) = (&dual.scope.domain, dual.chart.unfolding.atoms as f64);
    let core = core(dual);
    let mut ports: Vec<usize> =
        core.iter().flat_map(|&member| domain.members[member].ports.clone()).collect();
    ports.order();
    ports.dedup();
    let price = |port: usize, mate: usize| dual.prices.pair[domain.pair(port, mate)];
    let rows = || ports.iter().copied().enumerate();
    let pairs: Vec<[(usize, usize); 2]> = (rows()
        .flat_map(|a| rows().skip(a.0).map(move |b| [a, b])))
    .filter(|&[(_, a), (_, b)]| domain.ports[a].mates.contains(&b) && price(a, b).is_finite())
    .collect();
    let prices = core
        .iter()
        .map(|&member| dual.prices.member[member])
        .chain(pairs.iter().map(|[a, b]| price(a.1, b.1)));
    let scale = prices.fold(f64::MIN_POSITIVE, |most, price| most.max(price.abs()));

    // The last two rows ask for the right size, and for at least as many bonds as atoms.
    let (size_row, ring_row) = (ports.len(), ports.len() + 1);
    let mut program =
        ElasticProgram::new((0..=ring_row).map(|row| f64::from(row == size_row)).collect(), 30.0);
    for &index in &core {
        let member = &domain.members[index];
        let arms = member
            .ports
            .chunk_by(|a, b| a == b)
            .map(|equal| (ports.partition_point(|&port| port < equal[0]), equal.len() as f64));
        let totals = [(size_row, member.size as f64), (ring_row, member.ports.len() as f64 - 2.0)];
        program.add_column(dual.prices.member[index] / scale, arms.chain(totals));
    }
    for &[(row_a, a), (row_b, b)] in &pairs {
        let entries =
            if a == b { [(row_a, -2.0), (row_b, 0.0)] } else { [(row_a, -1.0), (row_b, -1.0)] };
        program.add_column(price(a, b) / scale, entries);
    }
    program.add_column(0.0, [(ring_row, -1.0)]);
    let solution = lp.solve_elastic(program)?;

    let mut flows = Flows::new();
    for (&[(_, a), (_, b)], &bonds) in
        pairs.iter().zip(&solution.primal[core.len()..]).filter(|(_, bonds)| **bonds > 1e-6)
    {
        flows.entry(a).or_default().push((b, bonds));
        flows.entry(b).or_default().push((a, bonds));
    }
    let (mut groups, mut pooled) = (Vec::new(), vec![0.0; embedding.pooled_width()]);
    let mut sampler = Sampler { dual, flows, position: 0.5, sites: Vec::new() };
    for (&member, &share) in core.iter().zip(&solution.primal).filter(|(_, share)| **share > 1e-5) {
        groups.push((domain.members[member].group, share * atoms));
        for _ in 0..SAMPLES {
            sampler.sites.clear();
            sampler.unfold(member, None, embedding.depth().clamp(1, 3) - 1)?;
            add_scaled(
                &mut pooled,
                share * atoms / SAMPLES as f64,
                &embedding.pooled_sum(&sampler.sites, 1),
            );
        }
    }
    let size: f64 =
        groups.iter().map(|&(group, copies)| copies * embedding.groups[group].size() as f64).sum();
    ((size - atoms).abs() < 0.01).then(|| MasterColumn::new(groups.into(), pooled))
}

/// The best member, the partners that it likes best, theirs, and so on.
fn core(dual: &DualBound) -> Vec<usize> {
    let domain = &dual.scope.domain;
    let (mut worth, rules) = (dual.chart.with_member.clone(), dual.chart.best_rules());
    let mut core = Vec::new();
    for next in 0..MOST_MEMBERS {
        if next == core.len() {
            let best = argmax(worth.iter().copied());
            if std::mem::replace(&mut worth[best], f64::NEG_INFINITY) == f64::NEG_INFINITY {
                break;
            }
            core.push(best);
        }
        for hanging in rules[core[next]]
            .into_iter()
            .flat_map(|rule| dual.hangings(core[next], &dual.chart.around(rule)))
            .collect::<Vec<_>>()
        {
            let member = domain.ports[hanging.mate].member;
            core.extend(
                std::mem::replace(&mut worth[member], f64::NEG_INFINITY)
                    .is_finite()
                    .then_some(member),
            );
        }
    }
    core
}

/// Draws a group's surroundings in proportion to the flows, from an evenly spread sequence.
struct Sampler<'a> {
    dual: &'a DualBound,
    flows: Flows,
    position: f64,
    sites: Vec<Site>,
}

impl Sampler<'_> {
    /// Adds the member as a site. `from` is the port by which it was reached, and the site there.
    fn unfold(
        &mut self,
        member: usize,
        mut from: Option<(usize, usize)>,
        depth: usize,
    ) -> Option<usize> {
        let domain = &self.dual.scope.domain;
        let (site, member) = (self.sites.len(), &domain.members[member]);
        self.sites.push(Site {
            group: member.group,
            neighbours: Neighbours::from_elem(site, member.ports.len()),
        });
        for (arm, &port) in member.ports.iter().enumerate().take_while(|_| depth > 0) {
            self.sites[site].neighbours[arm] = match from.take_if(|(entry, _)| *entry == port) {
                Some((_, parent)) => parent,
                None => {
                    let mate = self.draw(port)?;
                    self.unfold(domain.ports[mate].member, Some((mate, site)), depth - 1)?
                }
            };
        }
        Some(site)
    }

    fn draw(&mut self, port: usize) -> Option<usize> {
        let flows = self.flows.get(&port)?;
        self.position = (self.position + 0.618_033_988_749_895).fract();
        let mut left = self.position * flows.iter().map(|flow| flow.1).sum::<f64>();
        let drawn = flows.iter().find(|flow| {
            left -= flow.1;
            left < 0.0
        });
        drawn.map(|flow| flow.0)
    }
}
