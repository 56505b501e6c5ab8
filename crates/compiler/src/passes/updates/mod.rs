//! The ways to make an assignment, among which the `paths` pass chooses.
//!
//! jq's rule is to find each path in the original, then read, update and write it, and delete at the end those for
//! which the update had no output. [`general`] follows that rule.
//!
//! A *simple* path (keys, `.[]` and `select`) never reaches a place twice, so it gives the same result to descend once
//! and change each place where it lies. [`steps`] recognises such paths, and [`in_place`](mod@in_place) makes the
//! descent:
//!
//! ```text
//! .a[].n |= f      becomes      UpdateAt("a", UpdateEach(UpdateAt("n", f)))
//! ```

mod general;
mod in_place;
mod steps;

pub use general::{assign, modify, modify_step_by_step};
pub use in_place::in_place;
pub use steps::{may_fail_between_places, simple_steps};
