mod any_answers;
#[allow(dead_code)]
#[path = "../suite/checker.rs"]
mod checker;
mod interface;
mod numbers;
#[allow(dead_code)]
#[path = "../suite/shapes.rs"]
mod shapes;
mod simulate;
mod skips;
mod verdicts;
