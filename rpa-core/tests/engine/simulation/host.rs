//! Drives the engine as an adapter would: it reads history late, runs several jobs that finish in
//! any order, and is now and then stopped and resumed.

use rpa_core::engine::{
    Build, Conclusion, Engine, Facts, History, Mode, Range, Record, Step, Trial,
};
use rpa_core::{Commit, Graph};

use super::Draw;
use super::world::{Id, World};

/// What was read of the world's history. Its numbers change whenever more is read.
pub struct Read {
    ids: Vec<Id>,
    parents: Vec<Vec<Commit>>,
    unread: usize,
}

impl Read {
    fn new(world: &World, range: &Range<Id>) -> Self {
        let is_behind = |heads: &[Id], one| heads.iter().any(|&head| world.contains(head, one));
        let listed: Vec<Id> = (0..world.parents.len())
            .map(Id)
            .filter(|&one| is_behind(&range.heads, one) && !is_behind(&range.excluded, one))
            .collect();
        let named = listed.iter().flat_map(|one| &world.parents[one.0]).chain(&range.heads);
        let mut ids: Vec<Id> = named.copied().collect();
        ids.retain(|one| !listed.contains(one) && !range.excluded.contains(one));
        ids.sort();
        ids.dedup();
        let mut parents = vec![vec![]; ids.len()];
        parents.resize(ids.len() + range.excluded.len(), (0..ids.len() as Commit).collect());
        ids.extend(range.excluded.iter().chain(&listed));
        let number = |id: &Id| ids.iter().position(|one| one == id).unwrap() as Commit;
        let unread = parents.len();
        parents.extend(listed.iter().map(|one| world.parents[one.0].iter().map(number).collect()));
        Self { ids, parents, unread }
    }
}

impl Graph for Read {
    fn commit_count(&self) -> u32 {
        self.ids.len() as u32
    }

    fn parents(&self, commit: Commit) -> impl Iterator<Item = Commit> {
        self.parents[commit as usize].iter().copied()
    }
}

impl History for Read {
    type Id = Id;

    fn id_of(&self, commit: Commit) -> Option<&Id> {
        self.ids.get(commit as usize)
    }

    fn number_of(&self, id: &Id) -> Option<Commit> {
        self.ids.iter().position(|one| one == id).map(|place| place as Commit)
    }

    fn is_unread(&self, commit: Commit) -> bool {
        (commit as usize) < self.unread
    }
}

/// The trials to start, or the conclusion. Every other step is answered here.
fn poll(
    engine: &mut Engine<Read>,
    world: &World,
    running: &[Trial<Id>],
) -> Result<Vec<Trial<Id>>, Conclusion<Id>> {
    let every = |step: usize| (0..world.parents.len()).step_by(step).map(Id);
    for _ in 0..1000 {
        match engine.poll(running, world.jobs - running.len()).unwrap() {
            Step::Test(trials) => return Ok(trials),
            Step::Done(conclusion) => return Err(conclusion),
            Step::NeedHistory(range) => engine.set_history(Read::new(world, &range)).unwrap(),
            Step::NeedWeights { suspects, .. } => {
                let factors: Vec<f32> = suspects.iter().map(|(id, _)| (id.0 % 4) as f32).collect();
                engine.set_weights(&factors).unwrap();
            }
            Step::NeedFacts(commit) => {
                let mut facts = Facts::default();
                facts.changes_only_docs = commit.0 % 5 == 0;
                facts.reverted_by =
                    every(7).filter(|&one| one != commit && world.contains(one, commit)).collect();
                engine.set_facts(&commit, &facts);
            }
            Step::NeedReleases => engine.set_releases(&every(4).collect::<Vec<_>>()),
            step => panic!("{step:?} is not simulated"),
        }
    }
    panic!("it asks for ever without testing");
}

pub fn search(world: &World, draw: Draw<'_>) -> (Conclusion<Id>, Vec<Record<Id>>) {
    let settings = &world.settings;
    let (mut engine, mut records) = (Engine::new(settings.clone()), vec![]);
    let mut running: Vec<Trial<Id>> = vec![];
    let (most_runs, stop_one_in) = match settings.mode {
        Mode::Steady => (3 * world.parents.len(), 4),
        _ => (4000 * (settings.tips.len() + settings.branches.len()), 64),
    };
    loop {
        let _ = poll(&mut engine, world, &[]);
        running.retain(|trial| engine.needs(trial));
        let step = poll(&mut engine, world, &running);
        if step.is_err() || draw(stop_one_in) == 1 {
            let mut resumed = Engine::new(settings.clone());
            records.iter().for_each(|record: &Record<Id>| resumed.record(record.clone()));
            assert_eq!(poll(&mut resumed, world, &running), step, "{world:?}\n{records:?}");
        }
        match step {
            Ok(trials) => running.extend(trials),
            Err(conclusion) => return (conclusion, records),
        }
        assert!((1..=world.jobs).contains(&running.len()), "{world:?}\n{records:?}");
        assert!(records.len() < most_runs, "it does not end: {world:?}\n{records:?}");

        let trial = running.swap_remove(draw(running.len()));
        let observation = world.run(trial.commit, draw);
        let mut record = Record::new(trial.commit, observation, settings.answered_by);
        record.build = match draw(8) {
            _ if trial.is_fresh => Build::Fresh,
            1 => Build::MayBeStale,
            _ => Build::Usual,
        };
        records.push(record.clone());
        engine.record(record);
    }
}
