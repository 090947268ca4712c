//! A subset search with any pieces, guesses and answers, held to what it was told. `fuzz` runs it too.

use rpa_core::{Need, Piece, SubsetSearch, SubsetStep, Verdict};

const NUMBERS: [f32; 8] = [1.0, 0.5, 0.01, 30.0, 0.0, -1.0, f32::INFINITY, f32::NAN];
const VERDICTS: [Verdict; 3] = [Verdict::Bad, Verdict::Good, Verdict::Skip];

/// `draw(n)` gives a number below `n`.
pub fn check(draw: &mut dyn FnMut(usize) -> usize) {
    let (count, budget) = (draw(14), 1 + draw(40));
    let mut piece = || Piece::new(NUMBERS[draw(8)], draw(3) as u32).coupling(NUMBERS[draw(8)]);
    let pieces: Vec<Piece> = (0..count).map(|_| piece()).collect();
    let mut search = SubsetSearch::new(pieces, budget as u32).unwrap();
    let (mut needs, mut runs) = (vec![], Vec::<(Vec<u32>, Verdict)>::new());
    let step = loop {
        needs.push(Need::new(draw(15) as u32, draw(15) as u32, NUMBERS[draw(8)]));
        let step = search.next_step(&needs);
        if step != SubsetStep::Query {
            break step;
        }
        let mut undone: Vec<u32> = search.query().collect();
        assert!(runs.len() < budget, "it went past its budget");
        assert!(!undone.is_empty() && runs.iter().all(|(set, _)| *set != undone), "{undone:?}");
        // Tests that run side by side answer for other sets than the last one asked for.
        if draw(8) == 7 {
            undone = (0..count as u32).filter(|_| draw(2) == 0).collect();
        }
        let verdict = VERDICTS[draw(3)];
        search.record(&undone, verdict).unwrap();
        runs.push((undone, verdict));
    };

    let best: Vec<u32> = search.best().collect();
    let passing = runs.iter().filter(|(set, verdict)| *verdict == Verdict::Good && !set.is_empty());
    let smallest = passing.map(|(set, _)| set).min_by_key(|set| set.len());
    assert_eq!(smallest, Some(&best).filter(|best| !best.is_empty()), "{runs:?}");
    assert_eq!(step == SubsetStep::NothingPasses, best.is_empty());
    let was_run = |wanted: Vec<u32>| runs.iter().any(|(set, _)| *set == wanted);
    match step {
        SubsetStep::Minimal => {
            let without = |piece| best.iter().copied().filter(|&other| other != piece).collect();
            assert!(best.len() == 1 || best.iter().all(|&piece| was_run(without(piece))));
        }
        SubsetStep::OverBudget => assert_eq!(runs.len(), budget),
        _ => assert!(count == 0 || runs.len() == budget || was_run((0..count as u32).collect())),
    }
}
