//! The best spanning tree of each size, by dynamic programming.
//!
//! A molecule is a spanning tree of its groups, plus one bond for each ring. Cutting those bonds
//! leaves loose arms, each priced at its share of any bond that it could close. What remains is a
//! problem on trees, which is solved exactly, so size and connectivity cost the bound nothing.

use smallvec::SmallVec;

use crate::bounds::environment::groups::domain::Domain;
use crate::bounds::environment::kernels::{Rows, argmax, best_share, best_sum, raise, vectorized};
use crate::bounds::environment::prices::table::Prices;
use crate::molecule::MAX_DEGREE;

const NONE: f64 = f64::NEG_INFINITY;

#[derive(Clone)]
pub struct Trees {
    pub atoms: usize,
    /// By size, then port: the best subtree whose root hangs from that port.
    pub branch: Rows,
    /// By port, then size: the best bond and subtree at that port. Size 0 is a loose arm.
    pub beyond: Rows,
    /// By member: the best molecule that holds it.
    pub with_member: Vec<f64>,
}

/// What hangs from one arm in a best tree.
#[derive(Clone, Copy)]
pub struct Hanging {
    pub port: usize,
    pub mate: usize,
    /// 0 for a loose arm, whose `mate` is only the one that it would like best.
    pub atoms: usize,
}

pub type Hangings = SmallVec<[Hanging; MAX_DEGREE]>;

impl Trees {
    /// `loose` prices each port as a loose arm.
    pub fn grow(domain: &Domain, prices: &Prices, loose: &[f64], atoms: usize) -> Self {
        let ports = domain.ports.len();
        let mut trees = Self {
            atoms,
            branch: Rows::filled(atoms + 1, ports, NONE),
            beyond: Rows::filled(ports, atoms + 1, NONE),
            with_member: Vec::new(),
        };
        for (port, &price) in loose.iter().enumerate() {
            trees.beyond[port][0] = price;
        }
        // For ports with three others: the best share between the first two.
        let mut first_two = Rows::filled(ports, atoms + 1, NONE);
        let mut reached = vec![NONE; ports];
        vectorized(
            #[inline(always)]
            || {
                for size in 1..=atoms {
                    reached.fill(NONE);
                    for (index, port) in domain.ports.iter().enumerate() {
                        let Some(below) = size.checked_sub(domain.members[port.member].size) else {
                            continue;
                        };
                        let value = prices.member[port.member]
                            + trees.best_below(&port.others, &mut first_two[index], below);
                        trees.branch[size][index] = value;
                        if value > NONE && size < atoms {
                            raise(
                                &mut reached[port.mates.clone()],
                                &prices.pair[domain.row(index)],
                                value,
                            );
                        }
                    }
                    for (port, &value) in reached.iter().enumerate() {
                        trees.beyond[port][size] = value;
                    }
                }
            },
        );
        trees.with_member = (domain.members.iter().zip(&prices.member))
            .map(|(member, &price)| match member.ports.first() {
                Some(&port) => trees.splits(port).fold(NONE, f64::max),
                None if member.size == atoms => price,
                None => NONE,
            })
            .collect();
        trees
    }

    #[inline(always)]
    fn best_below(&self, ports: &[usize], first_two: &mut [f64], atoms: usize) -> f64 {
        match *ports {
            [] if atoms == 0 => 0.0,
            [] => NONE,
            [a] => self.beyond[a][atoms],
            [a, b] => best_share(&self.beyond[a], &self.beyond[b], atoms),
            [a, b, c, ..] => {
                first_two[atoms] = best_share(&self.beyond[a], &self.beyond[b], atoms);
                best_share(first_two, &self.beyond[c], atoms)
            }
        }
    }

    /// The best molecule with 1, 2, ... atoms beyond the port. Any one bond of a molecule lies on
    /// some spanning tree, so the port need not be tried loose.
    fn splits(&self, port: usize) -> impl Iterator<Item = f64> + '_ {
        (1..self.atoms).map(move |far| self.beyond[port][far] + self.branch[self.atoms - far][port])
    }

    pub fn best(&self) -> f64 {
        self.with_member.iter().copied().fold(NONE, f64::max)
    }

    /// By pair: the best molecule that holds it.
    pub fn with_pair(&self, domain: &Domain, prices: &Prices) -> Vec<f64> {
        let mut best = vec![NONE; domain.pair_slots()];
        vectorized(
            #[inline(always)]
            || {
                for (index, port) in domain.ports.iter().enumerate() {
                    let row = &mut best[domain.row(index)];
                    for near in 1..self.atoms {
                        let far = &self.branch[self.atoms - near][port.mates.clone()];
                        raise(row, far, self.branch[near][index]);
                    }
                }
            },
        );
        best.iter_mut().zip(&prices.pair).for_each(|(best, price)| *best += price);
        best
    }

    /// What hangs from each arm of the member in the best molecule that holds it.
    pub fn around(&self, domain: &Domain, prices: &Prices, member: usize) -> Hangings {
        let Some(&port) = domain.members[member].ports.first() else {
            return Hangings::new();
        };
        let far = 1 + argmax(self.splits(port));
        let mut hangings = self.below(domain, prices, port, self.atoms - far);
        hangings.insert(0, self.hanging(domain, prices, port, far));
        hangings
    }

    /// What hangs from the other arms in the best subtree of that size at the port.
    pub fn below(&self, domain: &Domain, prices: &Prices, port: usize, atoms: usize) -> Hangings {
        let port = &domain.ports[port];
        let mut left = atoms - domain.members[port.member].size;
        let mut hangings = Hangings::new();
        for (index, &other) in port.others.iter().enumerate() {
            let later = &port.others[index + 1..];
            let with =
                |size| self.beyond[other][size] + self.best_below(later, &mut [], left - size);
            let size = if later.is_empty() { left } else { argmax((0..=left).map(with)) };
            hangings.push(self.hanging(domain, prices, other, size));
            left -= size;
        }
        hangings
    }

    fn hanging(&self, domain: &Domain, prices: &Prices, port: usize, atoms: usize) -> Hanging {
        let mates = domain.ports[port].mates.clone();
        let bonds = &prices.pair[domain.row(port)];
        let offset = if atoms > 0 {
            let branches = &self.branch[atoms][mates.clone()];
            let best = best_sum(bonds, branches);
            bonds.iter().zip(branches).position(|(bond, branch)| bond + branch == best).unwrap_or(0)
        } else {
            let gain = |(bond, mate): (&f64, usize)| match self.beyond[mate][0] {
                NONE => NONE,
                loose => bond - loose,
            };
            argmax(bonds.iter().zip(mates.clone()).map(gain))
        };
        Hanging { port, mate: mates.start + offset, atoms }
    }
}
