//! Small counts that index the dynamic program, so that it meets their limits exactly.
//!
//! A *state* holds one number for each count. It is what a subtree uses, or what is left to use.

/// The limits on one count.
#[derive(Clone, Copy, Debug)]
pub enum Quota {
    Between(usize, usize),
    /// Like `Between`, for a count of halves that must make wholes.
    Halves(usize, usize),
    /// A state then says what a subtree holds at least.
    AtLeast(usize),
}

impl Quota {
    pub fn states(self) -> usize {
        match self {
            Self::Between(_, limit) | Self::AtLeast(limit) => limit + 1,
            Self::Halves(_, most) => 2 * most + 1,
        }
    }
}

#[derive(Debug)]
pub struct Budget {
    quotas: Vec<Quota>,
    /// By state: every way to share it between two parts.
    shares: Vec<Vec<(usize, usize)>>,
    /// By cost, then state: what is left.
    spent: Vec<Vec<Option<usize>>>,
    /// The states that a finished molecule may leave unused.
    pub leftovers: Vec<usize>,
    /// The states of two parts that make a finished molecule.
    pub wholes: Vec<(usize, usize)>,
    /// The same, by the first part's state.
    pub complements: Vec<Vec<usize>>,
}

impl Budget {
    pub fn new(quotas: Vec<Quota>) -> Self {
        let states = 0..quotas.iter().map(|quota| quota.states()).product();
        let counts = |state: usize| {
            quotas.iter().scan(state, |rest, &quota| {
                let count = *rest % quota.states();
                *rest /= quota.states();
                Some((quota, count))
            })
        };
        let less = |state: usize, cost: usize, saturating: bool| {
            let left =
                counts(state).zip(counts(cost)).map(|((quota, has), (_, cost))| match quota {
                    Quota::AtLeast(_) if saturating => Some(has.saturating_sub(cost)),
                    _ => has.checked_sub(cost),
                });
            state_of(&quotas, left.collect::<Option<Vec<_>>>()?)
        };
        let ways = |state| {
            states.clone().filter_map(move |part| Some((part, less(state, part, false)?))).collect()
        };
        let shares: Vec<Vec<_>> = states.clone().map(ways).collect();
        let after = |cost| states.clone().map(|state| less(state, cost, true)).collect();
        let may_be_left = |&state: &usize| {
            counts(state).all(|(quota, left)| match quota {
                Quota::Between(least, most) => least + left <= most,
                Quota::Halves(least, most) => left % 2 == 0 && least + left / 2 <= most,
                Quota::AtLeast(_) => left == 0,
            })
        };
        let leftovers = Vec::from_iter(states.clone().filter(may_be_left));
        let used = leftovers.iter().flat_map(|left| &shares[states.end - 1 - left]);
        let (wholes, spent): (Vec<_>, _) =
            (used.copied().collect(), states.clone().map(after).collect());
        let complements = states.map(|part| {
            wholes.iter().filter(|whole| whole.0 == part).map(|whole| whole.1).collect()
        });
        let complements = complements.collect();
        Self { quotas, shares, spent, leftovers, wholes, complements }
    }

    pub fn states(&self) -> usize {
        self.shares.len()
    }

    /// What a molecule starts with.
    pub fn full(&self) -> usize {
        self.states() - 1
    }

    /// The state of these counts, one for each quota; `None` if they break a limit.
    pub fn cost(&self, counts: impl IntoIterator<Item = usize>) -> Option<usize> {
        state_of(&self.quotas, counts)
    }

    #[inline(always)]
    pub fn spend(&self, state: usize, cost: usize) -> Option<usize> {
        self.spent[cost][state]
    }

    #[inline(always)]
    pub fn shares(&self, state: usize) -> &[(usize, usize)] {
        &self.shares[state]
    }
}

fn state_of(quotas: &[Quota], counts: impl IntoIterator<Item = usize>) -> Option<usize> {
    let (mut state, mut stride) = (0, 1);
    for (&quota, count) in quotas.iter().zip(counts) {
        state += stride
            * match quota {
                Quota::AtLeast(least) => count.min(least),
                _ => (count < quota.states()).then_some(count)?,
            };
        stride *= quota.states();
    }
    Some(state)
}
