//! Depth-3 environments, on which a third convolution is exact: a depth-2 environment with another
//! on each arm.

use ndarray::{Array1, aview1};
use rustc_hash::FxHashMap;

use super::environments::Environment;
use crate::bounds::environment::groups::{Domain, Embedding, Neighbours};
use crate::bounds::environment::kernels::{NONE, add_scaled, larger, multisets, sum_over};

/// What a depth-2 environment decides of the third convolution.
struct Sender {
    /// The centre's input from itself and its ends.
    input: Array1<f64>,
    /// What the ends add to the pooled sum.
    ends: Array1<f64>,
    /// By arm.
    messages: Vec<Vec<f64>>,
}

impl Sender {
    fn new(embedding: &Embedding, environment: &Environment) -> Self {
        let third = &embedding.network.convolutions[2];
        let (group, mut state) = (&embedding.groups[environment.group], Vec::new());
        embedding.second_state(environment.group, environment.neighbours.clone(), &mut state);
        let (state, degree) = (Array1::from(state), group.centre.degree());
        let sent = |bond| third.message_along(bond, &state, degree);
        let (mut input, mut ends) =
            (third.own_term(&state, degree), Array1::zeros(embedding.pooled_width()));
        for (&end, end_state) in group.ends.iter().zip(&embedding.end_states[environment.group]) {
            let bond = group.bond_to_end(end);
            let message = third.message_along(bond, end_state, 1);
            input.scaled_add(third.aggregation.receive(degree), &message);
            ends += &third.update(third.own_term(end_state, 1), &mut [sent(bond)]);
        }
        let messages =
            (0..group.arms.len()).map(|arm| sent(group.bond_on_arm(arm)).to_vec()).collect();
        Self { input, ends, messages }
    }
}

/// One kind of arm of a depth-2 environment. It has a balance row, which holds that as many
/// environments have such an arm as meet one.
#[derive(Clone, Copy)]
struct Arm {
    /// Its environment, and its place there.
    number: usize,
    place: usize,
}

/// A depth-3 environment: the number of its centre, and by arm the row of the arm that it meets.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Way {
    pub number: usize,
    pub met: Neighbours,
}

/// Every way to put one of some depth-2 environments on each arm of another.
pub struct Deepening<'a> {
    pub embedding: &'a Embedding<'a>,
    pub shallow: Vec<Environment>,
    senders: Vec<Sender>,
    /// By row: the arm, and the rows of those that can meet it.
    arms: Vec<Arm>,
    fitting: Vec<Vec<usize>>,
    /// By environment, then place.
    rows: Vec<Neighbours>,
}

impl<'a> Deepening<'a> {
    /// Leaves out the environments that the domain has lost.
    pub fn new(embedding: &'a Embedding<'a>, domain: &Domain, shallow: Vec<Environment>) -> Self {
        let placed = shallow.into_iter().filter_map(|it| Some((it.place_in(domain)?.1, it)));
        let (ports, shallow): (Vec<_>, Vec<_>) = placed.unzip();
        let (mut arms, mut rows) = (Vec::<Arm>::new(), vec![Neighbours::new(); shallow.len()]);
        let mut by_ports = FxHashMap::<_, Vec<usize>>::default();
        for (number, ports) in ports.iter().enumerate() {
            for (place, &(port, mate)) in ports.iter().enumerate() {
                if place == 0 || ports[place - 1] != (port, mate) {
                    by_ports.entry((mate, port)).or_default().push(arms.len());
                    arms.push(Arm { number, place });
                }
                rows[number].push(arms.len() - 1);
            }
        }
        let fitting = arms.iter().map(|arm| by_ports.get(&ports[arm.number][arm.place]).cloned());
        let fitting = fitting.map(Option::unwrap_or_default).collect();
        let senders = shallow.iter().map(|it| Sender::new(embedding, it)).collect();
        Self { embedding, shallow, senders, arms, fitting, rows }
    }

    pub fn rows(&self) -> usize {
        self.arms.len()
    }

    pub fn ways(&self) -> f64 {
        let fillings = |equal: &[usize]| multisets(self.fitting[equal[0]].len(), equal.len());
        let of_centre =
            |rows: &Neighbours| rows.chunk_by(|a, b| a == b).map(fillings).product::<f64>();
        self.rows.iter().map(of_centre).sum()
    }

    /// By row, or zero where it has had none.
    pub fn last_prices(&self) -> Vec<f64> {
        let price = |arm: &Arm| self.shallow[arm.number].arm_prices.get(arm.place).copied();
        self.arms.iter().map(|arm| price(arm).unwrap_or(0.0)).collect()
    }

    /// The depth-2 environments, with these as their last prices.
    pub fn into_priced(self, by_row: &[f64]) -> impl Iterator<Item = Environment> {
        self.shallow.into_iter().zip(self.rows).map(|(environment, rows)| Environment {
            arm_prices: rows.iter().map(|&row| by_row[row]).collect(),
            ..environment
        })
    }

    /// Its terms in the balance rows.
    pub fn balances(&self, way: &Way) -> Vec<(usize, f64)> {
        let own = self.rows[way.number].iter().map(|&row| (row, 1.0));
        own.chain(way.met.iter().map(|&row| (row, -1.0))).collect()
    }

    pub fn environment(&self, Way { number, met }: &Way) -> Environment {
        let (sender, third) = (&self.senders[*number], &self.embedding.network.convolutions[2]);
        let mut input = sender.input.clone();
        for &row in met {
            input.scaled_add(self.receive(*number), &aview1(self.message(row)));
        }
        let pooled = (third.activate(input) + &sender.ends).to_vec();
        let beyond = met.iter().map(|&row| self.arms[row].number).collect();
        let Environment { group, neighbours, .. } = &self.shallow[*number];
        Environment {
            number: *number,
            beyond,
            pooled,
            ..Environment::new(*group, neighbours.clone())
        }
    }

    pub fn all(&self) -> Vec<Environment> {
        let mut all = Vec::new();
        for number in 0..self.shallow.len() {
            self.for_each_start(number, |way, last| match last {
                None => all.push(self.environment(way)),
                Some(last) => all.extend(last.iter().map(|&row| self.environment(&way.with(row)))),
            });
        }
        all
    }

    /// Calls `each` with every way around one centre, and its price. That is its share of the pooled sum
    /// along a direction, and its terms at the prices `by_row`. There must be no hidden layers.
    #[inline(always)]
    pub fn for_each_price(
        &self,
        number: usize,
        direction: &[f64],
        by_row: &[f64],
        mut each: impl FnMut(&Way, f64),
    ) {
        let (sender, receive) = (&self.senders[number], self.receive(number));
        let floor = if self.embedding.network.convolutions[2].relu { 0.0 } else { NONE };
        let own: f64 = self.rows[number].iter().map(|&row| by_row[row]).sum();
        let own = own + sender.ends.dot(&aview1(direction));
        let (start, mut input) = (sender.input.to_vec(), sender.input.to_vec());
        self.for_each_start(
            number,
            #[inline(always)]
            |way, last| {
                input.copy_from_slice(&start);
                way.met.iter().for_each(|&row| add_scaled(&mut input, receive, self.message(row)));
                let known = way.met.iter().fold(own, |price, &row| price - by_row[row]);
                let Some(last) = last else {
                    return each(
                        way,
                        known
                            + sum_over([direction, &input], |[weight, input]| {
                                weight * larger(input, floor)
                            }),
                    );
                };
                let mut way = way.with(0);
                let place = way.met.len() - 1;
                for &row in last {
                    let value = sum_over(
                        [direction, &input, self.message(row)],
                        |[weight, input, message]| {
                            weight * larger(input + receive * message, floor)
                        },
                    );
                    way.met[place] = row;
                    each(&way, known + value - by_row[row]);
                }
            },
        );
    }

    /// Calls `each` with every way to fill all arms but the last, and the choices for that one if the
    /// centre has any arm. Equal arms take their choices in order.
    #[inline(always)]
    fn for_each_start(&self, number: usize, mut each: impl FnMut(&Way, Option<&[usize]>)) {
        let (rows, mut way) = (&self.rows[number], Way { number, met: Neighbours::new() });
        let choices = |met: &[usize]| {
            let (place, all) = (met.len(), &self.fitting[rows[met.len()]][..]);
            let repeats = place > 0 && rows[place - 1] == rows[place];
            &all[if repeats { all.partition_point(|&row| row < met[place - 1]) } else { 0 }..]
        };
        if rows.len() < 2 {
            return each(&way, rows.first().map(|_| choices(&[])));
        }
        let mut open = vec![choices(&[]).iter()];
        while let Some(level) = open.len().checked_sub(1) {
            way.met.truncate(level);
            let Some(&row) = open[level].next() else {
                open.pop();
                continue;
            };
            way.met.push(row);
            if way.met.len() + 1 == rows.len() {
                each(&way, Some(choices(&way.met)));
            } else {
                open.push(choices(&way.met).iter());
            }
        }
    }

    #[inline(always)]
    fn message(&self, row: usize) -> &[f64] {
        let Arm { number, place } = self.arms[row];
        &self.senders[number].messages[place]
    }

    fn receive(&self, number: usize) -> f64 {
        let degree = self.embedding.groups[self.shallow[number].group].centre.degree();
        self.embedding.network.convolutions[2].aggregation.receive(degree)
    }
}

impl Way {
    fn with(&self, row: usize) -> Self {
        Self { number: self.number, met: self.met.iter().copied().chain([row]).collect() }
    }
}
