//! A simulated change whose hunks need each other, and the two searches that are run on it.

use fastrand::Rng;
use rpa_core::{Need, Piece, SubsetSearch, SubsetStep, Verdict};

/// Of the hunks that need another, this share needs one in the same file.
const IN_FILE: f64 = 0.7;

pub struct Change {
    pub files: Vec<u32>,
    pub weights: Vec<f32>,
    /// Undoing the first without the second leaves a test that cannot run.
    pub needs: Vec<(u32, u32)>,
    /// The test passes once all of these are undone.
    pub guilty: Vec<u32>,
}

impl Change {
    /// A file has three hunks on average. One change in five has two guilty hunks.
    pub fn new(hunks: u32, dependent: f64, is_weighted: bool, rng: &mut Rng) -> Self {
        let mut file = 0;
        let mut next_file = || {
            file += u32::from(rng.u8(..3) == 0);
            file
        };
        let files: Vec<u32> = (0..hunks).map(|_| next_file()).collect();
        let weight = |rng: &mut Rng| if is_weighted { 30_f32.powf(rng.f32()) } else { 1.0 };
        let weights: Vec<f32> = (0..hunks).map(|_| weight(rng)).collect();
        let mut needs = vec![];
        for hunk in 0..hunks {
            let others = (0..hunks).filter(|&other| other != hunk);
            let near =
                others.clone().filter(|&other| files[other as usize] == files[hunk as usize]);
            let (near, far): (Vec<u32>, Vec<u32>) = (near.collect(), others.collect());
            let among = if rng.f64() < IN_FILE && !near.is_empty() { near } else { far };
            needs
                .extend(rng.choice(among).filter(|_| rng.f64() < dependent).map(|one| (hunk, one)));
        }
        let pick = |rng: &mut Rng| {
            let mut left = rng.f32() * weights.iter().sum::<f32>();
            let mut passes = |weight: f32| {
                left -= weight;
                left <= 0.0
            };
            weights.iter().position(|&weight| passes(weight)).unwrap_or(0) as u32
        };
        let guilty = (0..1 + u8::from(rng.u8(..5) == 0)).map(|_| pick(rng)).collect();
        Self { files, weights, needs, guilty }
    }

    /// The first need that `undone` leaves unmet.
    fn unmet(&self, undone: &[u32]) -> Option<(u32, u32)> {
        self.needs
            .iter()
            .copied()
            .find(|(one, other)| undone.contains(one) && !undone.contains(other))
    }

    pub fn test(&self, undone: &[u32]) -> Verdict {
        match self.unmet(undone) {
            Some(_) => Verdict::Skip,
            None => self.guilty.iter().all(|hunk| undone.contains(hunk)).into(),
        }
    }

    /// The guilty hunks, and all that they need.
    pub fn smallest(&self) -> Vec<u32> {
        let mut set = self.guilty.clone();
        while let Some((_, needed)) = self.unmet(&set) {
            set.push(needed);
        }
        set.sort_unstable();
        set.dedup();
        set
    }

    /// The set that is found, and the runs. If it `reads_errors`, each run that breaks names a need.
    pub fn narrow(&self, budget: u32, reads_errors: bool) -> (Vec<u32>, u32) {
        let pieces = self.weights.iter().zip(&self.files).map(|(&it, &file)| Piece::new(it, file));
        let mut search = SubsetSearch::new(pieces.collect::<Vec<_>>(), budget).unwrap();
        let (mut needs, mut runs) = (vec![], 0);
        while search.next_step(&needs) == SubsetStep::Query {
            let undone: Vec<u32> = search.query().collect();
            let named = self.unmet(&undone).filter(|_| reads_errors);
            needs.extend(named.map(|(one, other)| Need::new(one, other, 0.9)));
            search.answer(self.test(&undone)).unwrap();
            runs += 1;
        }
        (search.best().collect(), runs)
    }

    /// Zeller and Hildebrandt's ddmin, which runs no set twice.
    pub fn ddmin(&self) -> (Vec<u32>, u32) {
        let mut tried = std::collections::HashMap::new();
        let mut passes = |set: &Vec<u32>| {
            *tried.entry(set.clone()).or_insert_with(|| self.test(set) == Verdict::Good)
        };
        let (mut set, mut parts): (Vec<u32>, usize) = ((0..self.files.len() as u32).collect(), 2);
        while set.len() > 1 {
            let range = |part: usize| part * set.len() / parts..(part + 1) * set.len() / parts;
            let only = |part| set[range(part)].to_vec();
            let without = |part| [&set[..range(part).start], &set[range(part).end..]].concat();
            (set, parts) = if let Some(smaller) = (0..parts).map(only).find(&mut passes) {
                (smaller, 2)
            } else if let Some(smaller) = (0..parts).map(without).find(&mut passes) {
                (smaller, (parts - 1).max(2))
            } else if parts < set.len() {
                (set.clone(), (2 * parts).min(set.len()))
            } else {
                break;
            };
        }
        (set, tried.len() as u32)
    }
}
