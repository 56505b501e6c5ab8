//! Assignments to any path, by jq's rule.

use crate::intrinsics::{DELETE_PATHS, LENGTH, SET_PATH, VACATE};
use crate::ir::{Context, Expr, Id, Node};
use forq_value::Array;

/// `$input | path(path) as $place | step`
fn for_each_path(input: Id, path: Expr, place: Id, step: Expr) -> Expr {
    let steps = Expr::bind(place, Expr::path(path), step);
    Expr::pipe([Expr::variable(input), steps])
}

/// Writes `value` at `$place` in the cell `result`, and has no output.
fn write(result: Id, place: Id, value: Expr) -> Expr {
    let written = Expr::take_cell(result).apply(SET_PATH, [Expr::variable(place), value]);
    Expr::store_each(result, written)
}

/// `path = value`, where `value` is a variable.
pub fn assign(path: Expr, value: Expr, context: &mut Context) -> Expr {
    let input = context.new_id();
    let result = context.new_id();
    let place = context.new_id();
    let writes = for_each_path(input, path, place, write(result, place, value));
    let body = Expr::comma([writes, Expr::take_cell(result)]);
    Expr::bind_input(input, Expr::cell(result, body))
}

/// `path |= update`
pub fn modify(path: Expr, update: Expr, context: &mut Context) -> Expr {
    if matches!(update.node, Node::Empty) {
        return Expr::native(DELETE_PATHS, [Expr::collect(Expr::path(path))]);
    }
    let input = context.new_id();
    let result = context.new_id();
    let to_delete = context.new_id();
    let place = context.new_id();
    let new_value = context.new_id();

    let mut stages = vec![
        Expr::take_cell(result),
        Expr::store(result),
        Expr::get_path(Expr::variable(place)),
    ];
    // Unless it may be needed again, the old value is taken out, so that the update can change it in place.
    if !update.cardinality.may_be_empty {
        let vacated =
            Expr::take_cell(result).apply(VACATE, [Expr::variable(place), Expr::identity()]);
        let vacate = Expr::store_each(result, vacated);
        stages.push(Expr::comma([vacate, Expr::identity()]));
    }
    let write_new_value = write(result, place, Expr::variable(new_value));
    let written = Expr::comma([write_new_value, Expr::constant(true)]);
    stages.push(Expr::bind(new_value, update, written));
    let was_written = Expr::first(Expr::pipe(stages));

    let one_more = Expr::array([Expr::variable(place)]);
    let delete_later = Expr::store_each(to_delete, Expr::sum(Expr::take_cell(to_delete), one_more));
    let step = Expr::pipe([Expr::alternative(was_written, delete_later), Expr::empty()]);

    let finish = Expr::take_cell(result).apply(DELETE_PATHS, [Expr::take_cell(to_delete)]);
    let body = Expr::comma([for_each_path(input, path, place, step), finish]);
    let body = Expr::pipe([Expr::constant(Array::new()), Expr::cell(to_delete, body)]);
    Expr::bind_input(input, Expr::cell(result, body))
}

/// `path |= update` with the very steps that jq takes, on a state `[result, paths to delete]`. Two things can see
/// them: an enclosing `path(…)`, and a `?//`, which catches the `break` after the update's first output and then finds
/// the state gone.
pub fn modify_step_by_step(path: Expr, update: Expr, context: &mut Context) -> Expr {
    const RESULT: usize = 0;
    const TO_DELETE: usize = 1;
    let input = context.new_id();
    let state = context.new_id();
    let place = context.new_id();
    let state_before = context.new_id();
    let state_in_step = context.new_id();
    let step_done = context.new_id();
    let old_value = context.new_id();
    let new_value = context.new_id();
    let final_state = context.new_id();
    let part = |state: Id, index: usize| Expr::variable(state).index(Expr::constant(index));
    let set_in_state = |path: Expr, value: Id| {
        let set = Expr::native(SET_PATH, [path, Expr::variable(value)]);
        Expr::pipe([Expr::take_cell(state_in_step), set])
    };

    let in_result = Expr::sum(Expr::array([Expr::constant(RESULT)]), Expr::variable(place));
    let only_once = Expr::comma([Expr::identity(), Node::Break(step_done).into()]);
    let replace = Expr::pipe([
        Expr::variable(old_value),
        update,
        Expr::bind(new_value, only_once, set_in_state(in_result, new_value)),
    ]);
    let list_length = Expr::child(TO_DELETE).apply(LENGTH, []);
    let end_of_list = Expr::array([Expr::constant(TO_DELETE), list_length]);
    let change = Expr::comma([replace, set_in_state(end_of_list, place)]);

    let read = Expr::pipe([
        part(state_before, RESULT),
        Expr::get_path(Expr::variable(place)),
    ]);
    let step = Expr::label(step_done, Expr::bind(old_value, read, change));
    let step = Expr::bind_input(state_before, Expr::cell(state_in_step, step));
    let step = Expr::pipe([Expr::take_cell(state), step]);
    let steps = Expr::store_each(state, for_each_path(input, path, place, step));

    let finish = Expr::pipe([
        Expr::child(RESULT),
        Expr::native(DELETE_PATHS, [part(final_state, TO_DELETE)]),
    ]);
    let whole = Expr::pipe([
        Expr::array([Expr::identity(), Expr::constant(Array::new())]),
        Expr::cell(state, Expr::comma([steps, Expr::take_cell(state)])),
        Expr::bind_input(final_state, finish),
    ]);
    Expr::bind_input(input, whole)
}
