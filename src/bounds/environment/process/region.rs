//! What a node knows of its molecules, and what it hands on to its children.

use std::sync::{Arc, OnceLock};

use crate::bounds::environment::count_lp::Environment;
use crate::bounds::environment::grammar::{Grammar, Label};
use crate::bounds::environment::groups::{Domain, Group, Limits, Scope};
use crate::bounds::environment::lifting::{Anchor, Lifted};
use crate::bounds::environment::master::{HeadState, MasterColumn, Stabiliser};
use crate::bounds::environment::prices::{Focus, Merits, Shares, Split};
use crate::bounds::environment::tree_dp::{DualBound, Tariff, Unfolding};
use crate::bounds::environment::tuning::{CLIMBED_FROM, QUICK_WORK, STALE_SHRINKAGE};

/// The molecules of one size that meet limits on counts and on the head's neurons.
#[derive(Clone)]
pub struct Region {
    pub atoms: usize,
    pub scope: Arc<Scope>,
    pub head: HeadState,
    pub limits: Limits,
    pub grammar: Arc<Grammar>,
    pub structure: Structure,
    /// The grammar's extent when a richer grammar was last found too large.
    pub unrefined_at: usize,
    /// The scope's extent when a grammar of three rings was last found too costly.
    pub unsifted_at: usize,
    /// For the present scope, grammar and limits.
    pub unfoldings: OnceLock<Unfoldings>,
    /// The gap of the last bound if it dropped next to nothing, and otherwise zero.
    pub barren_gap: f64,
    /// The scope's extent when the ranges were last tightened afresh.
    pub tightened_at: usize,
    /// Whether the master LP explained little of the gap when rounds last ended.
    pub blames_prices: bool,
    /// With three convolutions: whether a cage was the best tree under a lift, here or in an ancestor.
    pub meets_cages: bool,
    /// The environments of the last lift that gained little.
    pub barren_lift: f64,
    /// Likewise for the last that renewed the caps.
    pub barren_renewal: f64,
    /// How many splits on structure in a row have gained little, and the bound before the last.
    pub stalls: i32,
    pub split_at: f64,
    /// Likewise for splits of any kind, with the bound before the first.
    pub idle_splits: (usize, f64),
    /// With three convolutions: the most rounds of the climb that precedes the first lift.
    pub climbs: usize,
    pub focus: Arc<Focus>,
    /// With three convolutions: a running mean of the splits that were fitted.
    pub split: Option<Arc<Split>>,
    pub merits: Option<Arc<Merits>>,
    pub stabiliser: Stabiliser,
    /// The master LP's columns, until there are environments.
    pub master_columns: Vec<MasterColumn>,
    /// Trees that tightening found under a cheaper grammar. They would mislead the master LP.
    pub extremes: Vec<MasterColumn>,
    /// That of the lowest dual bound so far, here or in an ancestor, under any grammar.
    pub tariff: Option<Arc<Tariff>>,
    /// The last that rebalancing made sharper, likewise.
    pub balanced: Option<Arc<Tariff>>,
    /// The bound and the scope's extent when rebalancing last gained little.
    pub barren_balance: (f64, usize),
    pub environments: Option<Vec<Arc<Environment>>>,
    /// With three convolutions or hidden layers: prices for each of the head's first-layer neurons.
    pub shared: Option<Arc<Lifted>>,
    /// With those: the last direction that was lifted on its own, here or in an ancestor.
    pub anchor: Option<Arc<Anchor>>,
    /// If the head has many ReLUs.
    pub cap_shares: Option<Arc<Shares>>,
    /// The lowest dual bound so far, here or in an ancestor.
    pub sharpest: Option<DualBound>,
}

/// What defines a region, and the little that gives its rounds a good start.
#[derive(Clone)]
pub struct Outline {
    pub domain: Arc<Domain>,
    pub head: HeadState,
    pub limits: Limits,
    pub stabiliser: Stabiliser,
}

/// What a region's grammar can see.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Structure {
    Plain,
    /// Small counts, and the groups that required patterns need.
    Counts,
    /// Those, and which bonds lie on rings.
    RingBonds,
    /// Those, and which atoms make up each ring system of a catalogue.
    Seats,
    /// Those, and whole ring systems.
    RingSystems,
    /// Likewise with up to three rings, from the rules that sifting has left.
    ThreeRings,
    /// Those, and the shape of this required pattern.
    Pattern(usize),
    /// Those, and the one further ring that a molecule may have.
    PatternAndRing(usize),
    /// Counts and required groups, with every environment at its exact value.
    Environments,
}

#[derive(Clone)]
pub struct Unfoldings {
    pub full: Arc<Unfolding>,
    /// One slot for each port and no counts, to price side chains.
    pub plain: Arc<Unfolding>,
    /// For bounds that need not see all that `full` does.
    pub quick: Arc<Unfolding>,
}

impl Region {
    pub fn new(scope: Arc<Scope>, groups: &[Group], head: HeadState, limits: Limits) -> Self {
        Self {
            atoms: limits.atoms,
            grammar: Arc::new(Grammar::plain(groups, &scope.domain, Label::Open)),
            structure: Structure::Plain,
            unrefined_at: usize::MAX,
            unsifted_at: usize::MAX,
            unfoldings: OnceLock::new(),
            barren_gap: 0.0,
            tightened_at: scope.extent,
            barren_lift: f64::INFINITY,
            barren_renewal: f64::INFINITY,
            stalls: 0,
            split_at: f64::INFINITY,
            idle_splits: (0, f64::INFINITY),
            climbs: limits.atoms.saturating_sub(CLIMBED_FROM),
            focus: Arc::default(),
            split: None,
            merits: None,
            stabiliser: Stabiliser::default(),
            master_columns: Vec::new(),
            extremes: Vec::new(),
            tariff: None,
            balanced: None,
            blames_prices: false,
            meets_cages: false,
            barren_balance: (f64::INFINITY, 0),
            environments: None,
            shared: None,
            anchor: None,
            cap_shares: None,
            sharpest: None,
            scope,
            head,
            limits,
        }
    }

    pub fn outline(&self) -> Outline {
        Outline {
            domain: self.scope.domain.clone(),
            head: self.head.clone(),
            limits: self.limits.clone(),
            stabiliser: self.stabiliser.clone(),
        }
    }

    pub fn unfoldings(&self, groups: &[Group]) -> Unfoldings {
        self.unfoldings
            .get_or_init(|| self.with_plain(self.unfold(self.grammar.clone(), groups), groups))
            .clone()
    }

    /// Grows with the cost of a richer grammar.
    pub fn grammar_extent(&self) -> usize {
        self.scope.extent * self.grammar.systems.as_ref().map_or(1, |systems| 1 + systems.len())
    }

    pub fn unfold(&self, grammar: Arc<Grammar>, groups: &[Group]) -> Arc<Unfolding> {
        Arc::new(Unfolding::new(grammar, groups, &self.scope.domain, &self.limits))
    }

    fn with_plain(&self, full: Arc<Unfolding>, groups: &[Group]) -> Unfoldings {
        let plain = match self.structure {
            Structure::Plain => full.clone(),
            _ => self
                .unfold(Arc::new(Grammar::plain(groups, &self.scope.domain, Label::Open)), groups),
        };
        let quick = if full.grammar.is_seated() && full.budget.states() > 1 {
            let uncounted = Grammar { counts_exactly: false, ..Grammar::clone(&full.grammar) };
            self.unfold(Arc::new(uncounted), groups)
        } else if full.has_templates && full.work() > QUICK_WORK * plain.work() {
            plain.clone()
        } else {
            full.clone()
        };
        Unfoldings { full, plain, quick }
    }

    pub fn narrow(&mut self, scope: Arc<Scope>) {
        self.scope = scope;
        self.set_grammar(&self.grammar.clone());
        if self.scope.extent <= self.tightened_at / STALE_SHRINKAGE {
            self.retry_tightening();
        }
    }

    /// Forgets that a lift or a split has gained little.
    pub fn forget_setbacks(&mut self) {
        (self.barren_lift, self.split_at) = (f64::INFINITY, f64::INFINITY);
    }

    /// Forgets how loose the bounds on the head's ranges were.
    pub fn retry_tightening(&mut self) {
        self.tightened_at = self.scope.extent;
        self.head.iter_mut().flatten().for_each(|neuron| neuron.tightening = Default::default());
    }

    /// Goes back to the plain grammar for good.
    pub fn forget_grammar(&mut self, groups: &[Group]) {
        (self.structure, self.unrefined_at) = (Structure::Plain, 0);
        self.set_grammar(&Grammar::plain(groups, &self.scope.domain, Label::Open));
    }

    /// Takes the unfolding's grammar.
    pub fn enrich(&mut self, structure: Structure, unfolding: Arc<Unfolding>, groups: &[Group]) {
        (self.structure, self.grammar) = (structure, unfolding.grammar.clone());
        self.unfoldings = self.with_plain(unfolding, groups).into();
    }

    /// `grammar` may still have rules for groups that the scope has lost.
    pub fn set_grammar(&mut self, grammar: &Grammar) {
        let mut groups = self.scope.domain.members.iter().map(|member| member.group).peekable();
        let is_left = |rule: usize| {
            let group = grammar.rules[rule].group;
            while groups.next_if(|&other| other < group).is_some() {}
            groups.peek() == Some(&group)
        };
        (self.grammar, self.unfoldings) = (Arc::new(grammar.narrowed(is_left)), OnceLock::new());
    }
}

impl Structure {
    /// For `--debug-molecule`.
    pub fn step(self) -> &'static str {
        match self {
            Self::Plain => "the best spanning tree",
            Self::Counts => "the best spanning tree within the counts",
            Self::RingBonds => "the best spanning tree with its ring bonds",
            Self::Seats => "the best tree of seated ring systems",
            Self::RingSystems | Self::ThreeRings => "the best tree of ring systems",
            Self::Environments => "the best tree of environments",
            Self::Pattern(_) | Self::PatternAndRing(_) => "the best tree around a required pattern",
        }
    }
}
