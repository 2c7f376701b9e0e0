//! Turns between methods, and what happens inside a long node.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use super::super::dispatch::Dispatcher;
use super::super::plan::{Plan, Turns};
use super::super::progress::Progress;
use super::super::selection::{NodeSelection, OpenNode};
use super::*;
use crate::bounds::{Candidate, Effort, Relaxation, Report, Settlement, Verdict};
use crate::enumerate::Enumeration;

fn recording(settings: Settings) -> (Settings, Arc<Mutex<Vec<Event>>>) {
    let events = Arc::new(Mutex::new(Vec::new()));
    let sink = Arc::clone(&events);
    let sink: EventSink = Arc::new(move |event| sink.lock().unwrap().push(*event));
    (Settings { events: Some(sink), ..settings }, events)
}

/// Ends turns, but has no local search.
fn paced<'a>(problem: &'a Problem, stop: &'a Stop, top: usize) -> Run<'a> {
    let run = Run { on_breath: primal::share_time, ..Run::new(problem, stop, top, 0.0) };
    run.pace.hold_local_search(true);
    run
}

#[test]
fn methods_that_take_turns_find_the_best_and_repeat_exactly() {
    let mut switches = 0;
    for seed in 0..4 {
        let problem = plain_problem(random_network(&mut rng(seed), &COF, 1 + seed as usize % 2), 6);
        let take_turns = || {
            let (settings, events) = recording(Settings { top: 3, ..exact(RelaxationKind::Auto) });
            let stop = Stop::default();
            let run = paced(&problem, &stop, 3);
            let engine = Engine::new(Context::of(&run, &settings, score_ceiling(&problem)));
            let turns = Turns {
                molecules: f64::MAX,
                opening: 1e-5,
                first: 1e-5,
                not_small: 0.0,
                is_swept_soon: false,
            };
            let search = || Dispatcher { engine: &engine, run: &run }.carry_out(Plan::Turns(turns));
            let (method, outcome) = engine.supervise(search).unwrap();
            let solution = Solution::new(&run, &settings, method, outcome);
            assert_right(&problem, 3, &solution);
            let events = events.lock().unwrap();
            let turns = events.iter().filter(|event| matches!(event, Event::Method(_))).count();
            (turns, solution.nodes, solution.lp_solves, solution.method)
        };
        let first = take_turns();
        assert_eq!(first, take_turns());
        switches += first.0 - 1;
    }
    assert!(switches >= 4, "{switches}");
}

#[test]
fn a_search_goes_on_where_its_turn_ended() {
    let problem = plain_problem(random_network(&mut rng(0), &CO, 1), 3);
    let nodes_and_turns = |seconds: f64| {
        let (stop, settings) = (Stop::default(), exact(RelaxationKind::BigM));
        let run = paced(&problem, &stop, 1);
        let engine = Engine::new(Context::of(&run, &settings, score_ceiling(&problem)));
        let relaxation = Enumeration::new(&run);
        let search = || {
            let mut search = engine.begin(&relaxation);
            let turns = (0..1000).take_while(|_| !engine.is_proven());
            turns.map(|_| run.pace.turn(seconds, &stop, || engine.advance(&mut search))).count()
        };
        let (turns, outcome) = engine.supervise(search).unwrap();
        (outcome.last.nodes, turns)
    };
    // Long enough for one node to start, so starting afresh would never get past the root.
    let [(whole, one), (pieced, many)] = [1e9, 3e-5].map(nodes_and_turns);
    assert!(one == 1 && many > 1 && pieced == whole, "{pieced} nodes in {many} turns");
}

/// One node that reports a bound, and then works for a while.
struct LongNode<'a> {
    run: &'a Run<'a>,
    context: &'a Context<'a>,
}

impl Relaxation for LongNode<'_> {
    type Node = ();

    fn root(&self) {}

    fn evaluate(&self, node: &mut (), effort: Effort) -> Verdict {
        self.evaluate_reporting(node, effort, &|_| ())
    }

    fn evaluate_reporting(&self, (): &mut (), _: Effort, report: Report) -> Verdict {
        report(9000.0);
        report(9500.0);
        assert_eq!(self.context.snapshot().bound, Some(9000.0));
        assert!(self.run.incumbents.best().is_none());
        (0..10).for_each(|_| self.run.breathe(30_000_000));
        Verdict::Settled { bound: f64::NEG_INFINITY, by: Settlement::Sweep }
    }

    fn split(&self, (): &(), _: &Candidate) -> Vec<()> {
        Vec::new()
    }

    fn describe(&self, (): &()) -> String {
        "root".into()
    }
}

#[test]
fn a_long_node_shows_its_bound_and_lets_the_local_search_run() {
    let (problem, stop) = (plain_problem(random_network(&mut rng(0), &CO, 1), 4), Stop::default());
    let run = Run { on_breath: primal::share_time, ..Run::new(&problem, &stop, 1, 0.0) };
    let settings = exact(RelaxationKind::Auto);
    let engine = Engine::new(Context::of(&run, &settings, 1e4));
    engine.supervise(|| engine.run(&LongNode { run: &run, context: &engine.context })).unwrap();
    assert_eq!(run.incumbents.best().unwrap().1, "local search");
}

#[test]
fn events_follow_a_solve_and_can_cancel_it() {
    let problem = plain_problem(random_network(&mut rng(0), &CO, 1), 4);
    let (settings, events) = recording(exact(RelaxationKind::None));
    let solution = solve(&problem, &settings).unwrap();
    let events = events.lock().unwrap();
    assert!(events.iter().any(|event| matches!(event, Event::Method(Method::Enumeration))));
    let best = events.iter().rev().find_map(|event| match event {
        Event::Incumbent { now, .. } => now.objective,
        _ => None,
    });
    assert_eq!(best, solution.objective);
    assert!(
        matches!(events.last(), Some(Event::Progress { now, .. }) if now.bound == solution.bound)
    );

    let cancelled = Arc::new(AtomicBool::new(false));
    let flag = Arc::clone(&cancelled);
    let cancel: EventSink = Arc::new(move |event| {
        flag.fetch_or(matches!(event, Event::Method(_)), std::sync::atomic::Ordering::Relaxed);
    });
    let settings = Settings { interrupt: Some(cancelled), events: Some(cancel), ..settings };
    let endless = plain_problem(problem.network, 30);
    assert_eq!(solve(&endless, &settings).unwrap().status, Status::Interrupted);
}

#[test]
fn a_fall_back_is_reported_as_enumeration() {
    let problem = plain_problem(random_network(&mut rng(0), &COF, 2), 4);
    let method = |memory_limit| {
        let (stop, settings) = (Stop::default(), exact(RelaxationKind::Environment));
        let run = Run { memory_limit, ..Run::new(&problem, &stop, 1, 0.0) };
        let engine = Engine::new(Context::of(&run, &settings, score_ceiling(&problem)));
        engine.supervise(|| dispatch::search(&engine, &run).unwrap()).unwrap().0
    };
    assert_eq!([None, Some(100)].map(method), [Method::Environment, Method::Enumeration]);
}

#[test]
fn a_selector_s_memory_budget_stops_nothing_and_gives_way_to_a_limit() {
    struct Frugal;
    impl NodeSelection for Frugal {
        fn name(&self) -> &str {
            "frugal"
        }
        fn description(&self) -> &str {
            "the best bound, with no memory to spare"
        }
        fn priority(&self, node: &OpenNode) -> f64 {
            node.bound
        }
        fn memory_budget(&self, _: usize) -> Option<usize> {
            Some(0)
        }
    }
    for (memory_limit, is_short) in [(None, true), (Some(usize::MAX), false)] {
        let settings =
            Settings { node_selection: Arc::new(Frugal), memory_limit, ..Settings::default() };
        let progress = Progress::new(0.0, &settings);
        assert_eq!(progress.limit_reached(&settings), None);
        assert_eq!(progress.short_of_memory.load(Relaxed), is_short);
    }
}
