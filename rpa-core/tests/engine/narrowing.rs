//! Narrowing a simulated culprit: whatever is reported was seen, and a replay asks for the same.

use fastrand::Rng;
use rpa_core::engine::{
    AtTip, Build, Engine, Failure, Narrowed, Narrowing, NarrowingStep, Observation, Record,
    Settings, Source, Step, Submodule, Undoing,
};
use rpa_core::{NamedGraph, Piece};

const CULPRIT: u32 = 2;
const TIP: u32 = 3;
/// The commits of the submodule.
const INNER: std::ops::Range<u32> = 100..120;

struct World {
    pieces: u32,
    /// Undoing the first cures the bug, and does not build without the second.
    guilty: [u32; 2],
    /// If the guilty piece moves a submodule, its first bad commit.
    inner_culprit: Option<u32>,
    /// The tip has changed the lines of this piece.
    conflicting: u32,
    /// The tip fails for a second reason too, unless this piece is undone.
    second_cause: Option<u32>,
}

fn chain(commits: std::ops::Range<u32>) -> NamedGraph<u32> {
    let mut graph = NamedGraph::new();
    for commit in commits.skip(1) {
        let (parent, child) = (graph.insert(commit - 1).unwrap(), graph.insert(commit).unwrap());
        graph.add_edge(parent, child).unwrap();
    }
    graph
}

fn begin(pieces: Vec<Piece>, budget: u32) -> Narrowing<NamedGraph<u32>> {
    let mut settings = Settings::for_command();
    settings.tips.push(TIP);
    let mut engine = Engine::new(settings);
    engine.set_history(chain(0..TIP + 1)).unwrap();
    for commit in (0..=TIP).rev() {
        engine.record(Record::new(commit, commit < CULPRIT, Source::Command));
    }
    let Step::Done(conclusion) = engine.poll(&[], 1).unwrap() else { panic!("all was tested") };
    Narrowing::new(engine.culprit(&conclusion.explanations[0]).unwrap(), pieces, budget)
}

impl World {
    fn new(rng: &mut Rng) -> Self {
        let pieces = rng.u32(1..25);
        let bug = rng.u32(..pieces);
        Self {
            pieces,
            guilty: [bug, if rng.bool() { bug } else { rng.u32(..pieces) }],
            inner_culprit: rng.bool().then(|| rng.u32(INNER.start + 1..INNER.end)),
            conflicting: rng.u32(..3 * pieces),
            second_cause: (rng.u8(..4) == 0).then(|| rng.u32(..pieces + 1)),
        }
    }

    /// None for a conflict.
    fn run(&self, undoing: &Undoing<u32>) -> Option<Observation> {
        let (has, is_on_tip) = (|piece| undoing.pieces.contains(&piece), undoing.commit == TIP);
        let is_pinned_late = undoing.pin.is_some() && undoing.pin >= self.inner_culprit;
        let has_second_cause = is_on_tip && self.second_cause.is_some_and(|piece| !has(piece));
        Some(match self.guilty.map(has) {
            _ if is_on_tip && has(self.conflicting) => return None,
            [true, false] => Observation::BuildFailed,
            [true, true] if !is_pinned_late && !has_second_cause => Observation::Pass,
            _ => Observation::Fail(Failure::default()),
        })
    }

    /// Goes on from the runs that are `known`, and adds to them.
    fn narrow(&self, budget: u32, room: usize, known: &mut Vec<Undoing<u32>>) -> Narrowed<u32> {
        let pieces = (0..self.pieces).map(|piece| Piece::new(1.0, piece / 4)).collect();
        let (mut narrowing, mut told) = (begin(pieces, budget), 0);
        loop {
            for undoing in &known[std::mem::replace(&mut told, known.len())..] {
                match self.run(undoing) {
                    Some(seen) => narrowing.record(undoing.clone(), seen, Build::Usual),
                    None => narrowing.record_conflict(undoing.clone()),
                }
            }
            match narrowing.poll(room).unwrap() {
                NarrowingStep::Try(undoings) => {
                    assert!((1..=room).contains(&undoings.len()));
                    assert!(undoings.iter().all(|undoing| !known.contains(undoing)));
                    known.extend(undoings);
                }
                NarrowingStep::NeedSubmodule(_) => {
                    let submodule = |_| Submodule::new(chain(INNER), INNER.start, INNER.end - 1);
                    narrowing.set_submodule(self.inner_culprit.map(submodule));
                }
                NarrowingStep::Done(narrowed) => return narrowed.unwrap(),
                step => panic!("{step:?}"),
            }
        }
    }

    fn at_tip(&self, pieces: Vec<u32>) -> AtTip {
        match self.run(&Undoing::new(TIP, pieces)) {
            None => AtTip::Conflicts,
            Some(Observation::Pass) => AtTip::Cures,
            Some(_) => AtTip::StillFails,
        }
    }
}

#[test]
fn every_result_is_true_and_a_resume_repeats_no_run() {
    for seed in 0..400 {
        let mut rng = Rng::with_seed(seed);
        let (world, mut runs) = (World::new(&mut rng), vec![]);
        let (budget, room) = (if rng.bool() { 60 } else { rng.u32(1..8) }, rng.usize(1..4));
        let found = world.narrow(budget, room, &mut runs);

        let undoing = Undoing::new(CULPRIT, found.pieces.clone());
        assert!(world.run(&undoing) == Some(Observation::Pass), "seed {seed}");
        assert!(runs.contains(&undoing) || world.pieces == 1, "seed {seed}");
        let sets = runs.iter().filter(|run| run.commit == CULPRIT && run.pin.is_none());
        assert!(sets.count() <= budget as usize, "seed {seed}");
        assert!(found.is_minimal || budget < 60, "seed {seed}");
        if found.is_minimal {
            assert!(found.pieces.iter().all(|piece| world.guilty.contains(piece)), "seed {seed}");
            assert_eq!(
                found.in_submodule.as_ref().map(|it| it.bad),
                world.inner_culprit,
                "seed {seed}"
            );
        }
        assert_eq!(found.at_tip, world.at_tip(found.pieces.clone()), "seed {seed}");
        let needs_whole =
            found.at_tip != AtTip::Cures && found.pieces.len() < world.pieces as usize;
        let whole = needs_whole.then(|| world.at_tip((0..world.pieces).collect()));
        assert_eq!(found.whole_at_tip, whole, "seed {seed}");

        let mut resumed =
            runs[..if room == 1 { rng.usize(..=runs.len()) } else { runs.len() }].to_vec();
        assert_eq!(world.narrow(budget, room, &mut resumed), found, "seed {seed}");
        assert_eq!(resumed, runs, "seed {seed}");
    }
}

#[test]
fn files_that_cannot_be_split_are_narrowed_as_wholes() {
    for guilty in 0..5 {
        let pieces = (0..100).map(|piece| Piece::new(1.0 + (piece % 7) as f32, piece / 20));
        let mut narrowing = begin(pieces.collect(), 12);
        let found = loop {
            let undoing = match narrowing.poll(1).unwrap() {
                NarrowingStep::Try(mut undoings) => undoings.remove(0),
                NarrowingStep::Done(found) => break found.unwrap(),
                step => panic!("{step:?}"),
            };
            let undone = |file| undoing.pieces.iter().filter(|&piece| piece / 20 == file).count();
            let seen = match (0..5).all(|file| undone(file) % 20 == 0) {
                true => (undone(guilty) > 0).into(),
                false => Observation::BuildFailed,
            };
            narrowing.record(undoing, seen, Build::Usual);
        };
        assert_eq!(found.pieces, Vec::from_iter(guilty * 20..guilty * 20 + 20));
    }
}
