//! The example programs run, and are right.

use std::process::Command;

#[test]
fn three_crates_estimate_the_supremum_and_reordering_is_cheaper() {
    let output = Command::new(env!("CARGO_BIN_EXE_three_crates")).output().unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    let costs = Vec::from_iter(text.lines().map(|line| {
        let numbers = Vec::from_iter(line.split(' ').filter_map(|word| word.parse::<f64>().ok()));
        let [estimate, rmse, cost] = numbers[..] else { panic!("{line}") };
        assert!(rmse <= 5e-4 && (estimate - 0.271802329).abs() < 3.5 * rmse, "{line}");
        cost
    }));
    assert!(matches!(costs[..], [independent, reordering] if reordering < independent), "{text}");
}
