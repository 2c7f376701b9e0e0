use super::*;
use crate::problem::*;
use crate::network::Network;
use crate::space::Space;
use crate::bounds::CandidateKind;

#[test]
#[ignore]
fn scratch() {
    let filter = std::env::var("CASE").unwrap_or_default();
    let limit: f64 = std::env::var("LIMIT").map_or(10.0, |s| s.parse().unwrap());
    let text = std::fs::read_to_string("/work/shared/reference/paper/best_known.csv").unwrap();
    for line in text.lines().skip(1) {
        let f: Vec<&str> = line.split(',').collect();
        let key = f[..5].join(",");
        if !filter.split(' ').all(|w| w.split('|').any(|w| key.contains(w))) { continue; }
        let network = Network::load(std::path::Path::new(&format!("/work/shared/reference/paper/{}.toml", f[0]))).unwrap();
        let n: usize = f[1].parse().unwrap();
        let space = Space::basic(n..=n, &crate::testing::COFCL, &[BondOrder::Single], 0..=if f[3] == "0" { 0 } else { usize::MAX });
        let goal = if f[4] == "max" { Goal::Maximize } else { Goal::Minimize };
        let problem = Problem { network, space, objective: Objective { goal, output: 0, conditions: vec![] } };
        let stop = Stop::default();
        let run = Run { problem: &problem, incumbents: Incumbents::new(&problem, 1, 0.0063), stop: &stop, lp_engine: Default::default(), lp_solves: 0.into(), seed: 0, memory_limit: None };
        run.incumbents.offer(&Molecule::from_smiles(f[7]).unwrap(), "start");
        let first = run.incumbents.threshold();
        let start = std::time::Instant::now();
        let env = Environment::new(&run).unwrap();
        let mut open = vec![env.root()];
        let mut kinds = [0; 4];
        while start.elapsed().as_secs_f64() < limit && !open.is_empty() {
            let i = kernels::argmax(open.iter().map(|n| n.bound));
            let mut node = open.remove(i);
            kinds[match &node.stage { Stage::Region(r) if r.columns.is_some() => 1, Stage::Fragments{..} => 2, _ => 0 }] += 1;
            if let Verdict::Open { candidates, .. } = env.evaluate(&mut node, Effort::Full) {
                let c = if candidates[0].kind == CandidateKind::Relu { &candidates[0] } else {
                    &candidates[kernels::argmax(candidates.iter().map(|c| c.lp_value.map_or(0.0, |v| (v - v.round()).abs())))] };
                open.extend(env.split(&node, c));
            }
        }
        let bound = open.iter().map(|n| n.bound).fold(run.incumbents.threshold(), f64::max);
        println!("{key:34} {:7.3}s gap {:7.2} gain {:6.2} nodes {kinds:?} lps {:?}", start.elapsed().as_secs_f64(), bound - run.incumbents.threshold(), run.incumbents.threshold() - first, run.lp_solves);
    }
}
