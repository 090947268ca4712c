//! Cumulative plots, as in the paper: a point (x, y) says that x cases needed at most y.

use crate::tables::Curves;

const LEFT: f64 = 64.0;
const TOP: f64 = 40.0;
const WIDTH: f64 = 480.0;
const HEIGHT: f64 = 300.0;
const PENS: [(&str, &str); 7] = [
    ("#000000", "none"),
    ("#0072b2", "none"),
    ("#009e73", "10 3"),
    ("#56b4e9", "3 3"),
    ("#d55e00", "10 3 2 3"),
    ("#cc79a7", "6 6"),
    ("#e69f00", "2 5"),
];

pub fn cumulative(set: &str, measure: &str, curves: &Curves) -> String {
    let cases = curves[0].1.len();
    let most = curves.iter().flat_map(|(_, values)| values).copied().max().unwrap_or(0).max(1);
    let x = |count: usize| LEFT + WIDTH * count as f64 / cases as f64;
    let y = |value: usize| TOP + HEIGHT * (1.0 - (value as f64).ln_1p() / (most as f64).ln_1p());
    let text = |x: f64, y: f64, anchor: &str, words: &str| {
        format!("<text x=\"{x:.0}\" y=\"{y:.0}\" text-anchor=\"{anchor}\">{words}</text>\n")
    };

    let mut body = text(
        LEFT,
        24.0,
        "start",
        &format!("{set}: {measure}, at most (log scale; lower is better)"),
    );
    body += &text(LEFT + WIDTH / 2.0, TOP + HEIGHT + 40.0, "middle", "cases");
    let ticks = (0..7).flat_map(|power| [1, 3].map(|step| step * 10_usize.pow(power)));
    for value in [0].into_iter().chain(ticks).filter(|&value| value <= most) {
        body += &format!("<path d=\"M{LEFT} {:.0}h{WIDTH}\" stroke=\"#ddd\"/>", y(value));
        body += &text(LEFT - 8.0, y(value) + 4.0, "end", &value.to_string());
    }
    for count in (0..=4).map(|quarter| cases * quarter / 4) {
        body += &text(x(count), TOP + HEIGHT + 20.0, "middle", &count.to_string());
    }
    for (row, ((name, values), (colour, dashes))) in curves.iter().zip(PENS).enumerate() {
        let mut values = values.clone();
        values.sort_unstable();
        let mut corners: Vec<_> = values
            .iter()
            .enumerate()
            .map(|(count, &value)| (x(count) as i64, y(value) as i64))
            .collect();
        corners.dedup_by_key(|&mut (_, y)| y);
        let steps: String = corners.iter().map(|(x, y)| format!("H{x}V{y}")).collect();
        let (key_x, key_y) = (LEFT + WIDTH + 16.0, TOP + 12.0 + 22.0 * row as f64);
        body += &format!(
            "<path d=\"M{LEFT} {:.0}{steps}H{}M{key_x} {key_y}h36\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"2\" stroke-dasharray=\"{dashes}\"/>\n",
            y(values[0]),
            LEFT + WIDTH
        );
        body += &text(key_x + 44.0, key_y + 4.0, "start", name);
    }
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"780\" height=\"396\" font-family=\"sans-serif\" font-size=\"13\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n{body}</svg>\n"
    )
}
