//! Depth-3 environments, on which a third convolution is exact: a depth-2 environment with another
//! on each arm.

use ndarray::Array1;
use rustc_hash::FxHashMap;

use super::environments::{Environment, PortPairs};
use crate::bounds::environment::groups::{Domain, Embedding, Neighbours};

/// What a depth-2 environment decides of the third convolution.
struct Sender {
    /// The centre's input from itself and its ends.
    input: Array1<f64>,
    /// What the ends add to the pooled sum.
    ends: Array1<f64>,
    /// By arm.
    messages: Vec<Array1<f64>>,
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
        let messages = (0..group.arms.len()).map(|arm| sent(group.bond_on_arm(arm))).collect();
        Self { input, ends, messages }
    }
}

/// The environments that can meet one arm: each one's number, and its arm that leads back.
type Fitting = Vec<(usize, usize)>;

/// Every way to put one of these depth-2 environments on each arm of another. `None` if they are more
/// than `most`, or have more than `most_arms` kinds of arm.
pub fn deepened(
    embedding: &Embedding,
    domain: &Domain,
    mut shallow: Vec<Environment>,
    [most, most_arms]: [usize; 2],
) -> Option<Vec<Environment>> {
    shallow.retain(|environment| environment.place_in(domain).is_some());
    let arms: Vec<PortPairs> =
        shallow.iter().filter_map(|it| Some(it.place_in(domain)?.1)).collect();
    let mut fitting = FxHashMap::<_, Fitting>::default();
    for (number, arms) in arms.iter().enumerate() {
        for (arm, &(port, mate)) in arms.iter().enumerate() {
            if !arms[..arm].contains(&(port, mate)) {
                fitting.entry((mate, port)).or_default().push((number, arm));
            }
        }
    }
    (fitting.values().map(Vec::len).sum::<usize>() <= most_arms).then_some(())?;
    let on = |arm: &(usize, usize)| fitting.get(arm).map_or(&[][..], Vec::as_slice);
    let (mut choices, mut room) = (Vec::new(), most);
    for arms in &arms {
        let ways = ways_to_fill(arms, |arm| on(arm).len(), room)?;
        room -= ways.len();
        choices.push(ways);
    }

    let third = &embedding.network.convolutions[2];
    let senders = Vec::from_iter(shallow.iter().map(|it| Sender::new(embedding, it)));
    let deep = |number: usize, places: &Neighbours| {
        let (centre, sender) = (&shallow[number], &senders[number]);
        let receive = third.aggregation.receive(embedding.groups[centre.group].centre.degree());
        let (mut input, mut beyond) = (sender.input.clone(), Neighbours::new());
        for (arm, &place) in arms[number].iter().zip(places) {
            let (other, back) = on(arm)[place];
            input.scaled_add(receive, &senders[other].messages[back]);
            beyond.push(other);
        }
        let pooled = (third.activate(input) + &sender.ends).to_vec();
        Environment { number, beyond, pooled, ..centre.clone() }
    };
    let all = choices.iter().enumerate().flat_map(|(at, ways)| ways.iter().map(move |it| (at, it)));
    Some(all.map(|(number, places)| deep(number, places)).collect())
}

/// For each arm a place among its `options`, in order on equal arms. `None` past `most` ways.
fn ways_to_fill(
    arms: &[(usize, usize)],
    options: impl Fn(&(usize, usize)) -> usize,
    most: usize,
) -> Option<Vec<Neighbours>> {
    let mut ways = vec![Neighbours::new()];
    for (index, arm) in arms.iter().enumerate() {
        let (repeats, options) = (index > 0 && arms[index - 1] == *arm, options(arm));
        let longer = ways.iter().flat_map(|way| {
            let first = if repeats { way[index - 1] } else { 0 };
            (first..options).map(|place| way.iter().copied().chain([place]).collect())
        });
        ways = longer.take(most + 1).collect();
        (ways.len() <= most).then_some(())?;
    }
    (ways.len() <= most).then_some(ways)
}
