//! Replays one parity case through the Rust API: a flaky one if the argument is `flaky`.

mod case;
mod flaky;
mod steady;

use std::error::Error;
use std::{env, io};

fn main() -> Result<(), Box<dyn Error>> {
    let input = io::read_to_string(io::stdin())?;
    let case = case::Case::parse(&input)?;
    match env::args().nth(1).as_deref() {
        Some("flaky") => flaky::replay(&case),
        _ => steady::replay(&case),
    }
}
