//! Any graph and any answers, checked by brute force. The fuzz target uses this file too.

use rpa_core::{
    FlakyFinding, FlakyOptions, FlakySearch, FlakyStatus, FlakyStep, OwnedFlakySearch, Verdict,
    flaky_words_needed,
};

use super::checker::{Draw, distances, draw_graph};

const VALUES: [f64; 10] =
    [1.0, 2.0, 1.0, -0.0, 0.0, 5e-324, f64::MAX, f64::MIN, f64::NAN, f64::INFINITY];
const VERDICTS: [Verdict; 4] = [Verdict::Bad, Verdict::Good, Verdict::Good, Verdict::Skip];

#[derive(Clone, Copy)]
enum Call {
    Good,
    Weight(f32),
    Verdict(Verdict),
    Value(f64),
}

impl Call {
    fn is_accepted_by(self, search: &mut OwnedFlakySearch, commit: u32) -> bool {
        match self {
            Self::Good => search.add_good(commit),
            Self::Weight(weight) => search.set_weight(commit, weight),
            Self::Verdict(verdict) => search.record(commit, verdict),
            Self::Value(value) => search.record_value(commit, value),
        }
        .is_ok()
    }
}

struct Case {
    parents: Vec<Vec<u32>>,
    tip: u32,
    confidence: f64,
    accepted: Vec<(u32, Call)>,
}

impl Case {
    fn descends(&self, commit: u32, ancestor: u32) -> bool {
        distances(&self.parents, commit).contains_key(&ancestor)
    }

    fn check_counts(&self, finding: &FlakyFinding) {
        let good = self.accepted.iter().filter(|(_, call)| matches!(call, Call::Good));
        let cleared: Vec<u32> =
            good.flat_map(|&(good, _)| distances(&self.parents, good).into_keys()).collect();
        assert!(
            self.descends(self.tip, finding.likeliest()) && !cleared.contains(&finding.likeliest())
        );
        let blames_none =
            matches!(finding.status(), FlakyStatus::NoCulprit | FlakyStatus::NeverFailed);
        let from = if blames_none { self.tip } else { finding.likeliest() };
        let mut counts = [(0, 0); 2];
        for &(commit, call) in &self.accepted {
            let is_run =
                matches!(call, Call::Value(_) | Call::Verdict(Verdict::Good | Verdict::Bad));
            if is_run && (cleared.contains(&commit) || self.descends(self.tip, commit)) {
                let (runs, failures) = &mut counts[usize::from(self.descends(commit, from))];
                *runs += 1;
                *failures += u32::from(matches!(call, Call::Verdict(Verdict::Bad)));
            }
        }
        let samples = [finding.before(), finding.after()];
        assert_eq!(samples.map(|sample| (sample.runs(), sample.failures())), counts);
        let numbers = samples.iter().flat_map(|sample| [sample.level(), sample.spread()]);
        assert!(numbers.flatten().all(f64::is_finite), "{finding:?}");
    }

    fn check_probabilities(&self, search: &mut OwnedFlakySearch) {
        let finding = search.finding();
        let mut suspects: Vec<(u32, f64)> = search.suspects().collect();
        let total: f64 = suspects.iter().map(|(_, probability)| probability).sum();
        assert!((total + finding.no_culprit_probability() - 1.0).abs() < 1e-5, "{finding:?}");
        assert!((0.0..=1.0).contains(&finding.confidence()), "{finding:?}");
        suspects.sort_by(|a, b| b.1.total_cmp(&a.1));
        let ranked: Vec<u32> = suspects.iter().take(4).map(|&(commit, _)| commit).collect();
        assert_eq!((search.likeliest(&mut [0; 4]), finding.likeliest()), (&*ranked, ranked[0]));
        if let Some(culprit) = finding.culprit() {
            assert_eq!(finding.confidence(), search.probability(culprit));
            assert!(finding.confidence() >= self.confidence);
        }
    }
}

pub fn check(draw: Draw<'_>) {
    let parents = draw_graph(draw);
    let count = parents.len();
    let (tip, confidence) = ((count - 1 - draw(count)) as u32, [0.95, 0.5, 0.999_999][draw(3)]);
    let (values, max_runs) = ([0, 0, 100, 3][draw(4)], [150, 20, 0][draw(3)]);
    let options = FlakyOptions::new().confidence(confidence).prefer_young(draw(2) == 0);
    let options = options.measure(values).max_runs(max_runs).max_skips([40, 0, 3][draw(3)]);
    let words = flaky_words_needed(count, parents.iter().map(Vec::len).sum(), values as usize);
    let mut search = FlakySearch::new_in(&parents, tip, options, vec![0xdead_beef; words]).unwrap();
    let mut replayed = FlakySearch::new(&parents, tip, options).unwrap();
    let mut case = Case { parents, tip, confidence, accepted: vec![] };

    let culprit = draw(count) as u32;
    let mut free_calls = draw(60);
    for turn in 0.. {
        assert!(turn <= 60 + max_runs, "no end");
        let commit = match search.next_step() {
            _ if free_calls > 0 => draw(count + 1) as u32,
            FlakyStep::Query(commit) => commit,
            FlakyStep::Found(_) => break,
        };
        let is_bad = (commit as usize) < count && case.descends(commit, culprit);
        let call = match draw(if free_calls > 0 { 12 } else { 6 }) {
            0 if values > 0 => Call::Value(VALUES[draw(8)]),
            0 => Call::Verdict(VERDICTS[draw(4)]),
            1..6 if values > 0 => Call::Value(f64::from(is_bad)),
            1..6 => Call::Verdict(Verdict::from(!is_bad)),
            6 => Call::Good,
            7 => Call::Weight([0.0, 2.0, f32::MAX, -1.0, f32::NAN][draw(5)]),
            8 | 9 => Call::Value(VALUES[draw(VALUES.len())]),
            _ => Call::Verdict(VERDICTS[draw(4)]),
        };
        if call.is_accepted_by(&mut search, commit) {
            case.accepted.push((commit, call));
        }
        free_calls = free_calls.saturating_sub(1);
        if draw(8) == 0 {
            case.check_probabilities(&mut search);
            let (mut slots, running) = (vec![u32::MAX; draw(40)], vec![commit; draw(12)]);
            let room = if let FlakyStep::Query(_) = search.next_step() { slots.len() } else { 0 };
            let batch = search.queries(&running, &mut slots);
            assert!(batch.len() == room && batch.iter().all(|&query| (query as usize) < count));
        }
    }
    case.check_counts(&search.finding());
    case.check_probabilities(&mut search);

    // Neither the refused calls nor the questions in between left a trace.
    assert!(case.accepted.iter().all(|&(commit, call)| call.is_accepted_by(&mut replayed, commit)));
    assert_eq!(replayed.next_step(), search.next_step());
}
