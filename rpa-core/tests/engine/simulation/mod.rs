//! Whole searches in a simulated world. The fuzzer runs this too, so every choice comes from a `Draw`.

mod checker;
mod host;
mod world;

/// Gives a number below its argument.
pub type Draw<'a> = &'a mut dyn FnMut(usize) -> usize;

pub fn check_whole_search(draw: Draw<'_>) {
    let world = world::World::new(draw);
    let (conclusion, records) = host::search(&world, draw);
    checker::check(&world, &records, &conclusion);
}
