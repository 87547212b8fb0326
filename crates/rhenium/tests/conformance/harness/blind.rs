//! Running on a hardware driver whose kernel executes nothing: `RHENIUM_TEST_NO_PIXELS`.
//!
//! Such a run shows that the driver and its validation layer take what Rhenium makes, records and
//! submits. What is read back means nothing. The harness's own comparisons are left out, and a test
//! that makes its own ends at the first one that fails.

pub const GAP: &str = "the driver executes nothing, so no result was compared";
pub const CUT_SHORT: &str =
    "the driver executes nothing, so the test ended at its first comparison";

pub fn is_on() -> bool {
    std::env::var_os("RHENIUM_TEST_NO_PIXELS").is_some()
}

/// Whether a test that has submitted work may have failed of its meaningless results. An error or a
/// panic of the library's is never that.
pub fn excuses(panics: &[String]) -> bool {
    let is_comparison = |it: &String| it.contains("conformance") && !it.contains("an `Err` value");
    is_on() && panics.iter().all(is_comparison)
}
