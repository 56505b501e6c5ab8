//! Large values, threads and work done ahead: the inputs on which a bet of the runtime loses.
//!
//! Nothing here is timed. Where the fault was a quadratic cost, the input is long enough that it would pass the deadline.

use crate::pipes::shell;

#[track_caller]
fn assert_prints(script: &str, stdout: &str) {
    let output = shell(script, "");
    let stderr = String::from_utf8_lossy(&output.stderr);
    let found = String::from_utf8_lossy(&output.stdout);
    assert_eq!(found, stdout, "{script}: {stderr}");
}

/// The peak memory of a command in MB, which the command reads from the system as the last thing that it does.
#[cfg(target_os = "linux")]
#[track_caller]
fn peak_megabytes(setup: &str, command: &str) -> u64 {
    let script = format!(
        "{setup}; mkfifo last; {command} last >out & exec 3>last; echo 0 >&3; \
         until grep -q done out; do sleep 0.05; done; grep VmHWM /proc/$!/status; exec 3>&-; wait"
    );
    let output = shell(&script, "");
    let line = String::from_utf8_lossy(&output.stdout);
    let kilobytes: u64 = line.split_whitespace().nth(1).unwrap().parse().unwrap();
    kilobytes >> 10
}

#[test]
fn a_large_value_goes_on_in_the_next_file() {
    assert_prints(
        "{ printf '['; seq 600000 | tr '\\n' ,; } >a; { printf '['; seq -s, 2 2 800000; echo ']'; } >b; \
         echo ']' >c; { echo 1; cat a; } >later; $0 length a b c; $0 'arrays | length' later b c",
        "600001\n600001\n",
    );
}

#[test]
fn the_count_of_skipped_lines_ends_at_the_last_value_taken() {
    assert_prints(
        "seq 400000 | sed 's/0$/x/' >log; for threads in 1 2 4; do \
         $0 --threads $threads --skip-invalid -n 'first(inputs | select(. == 200001)) | empty' log 2>&1; done",
        &"forq: warning: skipped 20000 lines that are not JSON, the first at log:10\n".repeat(3),
    );
}

#[test]
fn a_long_log_with_skipped_lines_can_be_slurped() {
    assert_prints(
        "seq 900000 | sed 's/0$/x/' >log; $0 -s --skip-invalid '.[720000], (tojson | length)' log",
        "800001\n5570002\n",
    );
}

#[test]
fn a_hint_does_not_depend_on_where_chunks_end() {
    assert_prints(
        "printf 'starting up\\n{\"a\":1}\\n' >before; printf '{\"a\":[1,2,3]}\\nstopping\\n' >after; \
         for file in before after; do for bytes in 3 100000; do \
         FORQ_CHUNK_BYTES=$bytes $0 .b $file 2>&1 | grep -c skip-invalid; done; done",
        "1\n1\n1\n1\n",
    );
}

#[test]
fn a_slice_of_text_is_a_view() {
    let filter = "(until(length == 0; .[1:]) | length), (. as $a | [range(length) as $i | $a[$i:][0]] == $a)";
    for count in [150_000, 500_000] {
        assert_prints(
            &format!("$0 -nc '[range({count})]' >f; $0 '{filter}' f"),
            "0\ntrue\n",
        );
    }
}

#[test]
fn a_wide_object_is_not_expanded_for_each_loop() {
    assert_prints(
        "{ printf '{'; seq 100000 | sed 's/.*/\"&\":&,/'; echo '\"last\":0}'; } >wide; \
         for large in 100000 100000000; do \
         FORQ_LARGE_BYTES=$large $0 '[range(100000) as $_ | first(.[])] | add' wide; done; \
         { printf '{'; seq 600 | sed 's/.*/\"&\":&,/'; echo '\"1\":0}'; } >repeated; \
         $0 '[range(100) as $_ | first(.[])] | add' repeated",
        "100000\n100000\n0\n",
    );
}

#[test]
fn a_long_string_is_not_read_for_each_use() {
    for count in [200_000, 900_000] {
        assert_prints(
            &format!(
                "{{ printf '[1,\"'; seq -s '\\t' {count} | tr -d '\\n'; echo '\"]'; }} >text; \
                 $0 -c '[range(200000) as $i | .[$i % 2] | strings | .[:3]] | unique' text"
            ),
            "[\"1\\t2\"]\n",
        );
    }
}

#[test]
fn columns_are_not_scanned_for_each_row() {
    assert_prints(
        "$0 -nc '[range(100000)] | {a: ., b: ., c: ., d: ., e: ., f: .}' >f; \
         $0 '[range(.a | length) as $i | [.[][$i]] | add] | add' f",
        "29999700000\n",
    );
}

#[test]
fn a_long_run_of_white_space_is_not_held() {
    assert_prints(
        "{ echo '[1,'; head -c 60000000 /dev/zero | tr '\\0' ' '; echo '2]'; } >f; $0 --max-memory 32M length f",
        "2\n",
    );
}

#[test]
fn one_nan_does_not_make_an_array_held() {
    for (before, after) in [("[NaN,", "0]"), ("[0,", "NaN]")] {
        assert_prints(
            &format!(
                "{{ echo '{before}'; yes '\"some words that take room\",' | head -n 1500000; echo '{after}'; }} >f; \
                 $0 --max-memory 24M 'length, (.[0] + .[-1] | isnan)' f"
            ),
            "1500002\ntrue\n",
        );
    }
}

#[test]
fn slurping_needs_few_descriptors() {
    assert_prints(
        "seq 2000 >one; for n in $(seq 100); do cp one part$n; done; ulimit -n 64; \
         FORQ_CHUNK_BYTES=1000 $0 -s length part*",
        "200000\n",
    );
}

#[test]
fn many_files_and_archives_come_in_order() {
    // The last archive unpacks to more than a task may hold, and the one before it is cut short.
    assert_prints(
        "for n in $(seq 100 299); do echo $n >$n; done; gzip 2??; yes 1 | head -n 30000 | gzip >300.gz; \
         echo 7 >301; ulimit -n 32; export FORQ_CHUNK_BYTES=1000 FORQ_THREADS=3; \
         $0 -nc '[inputs] | [.[:200] == [range(100; 300)], length, last]' 1?? 2??.gz 300.gz 301; \
         head -c 15 299.gz >cut.gz; $0 . 100 cut.gz 101 2>&1",
        "[true,30201,7]\n100\nforq: parse error: cut.gz: the gzip data is cut off\n  = help: with --keep-going, the run goes on with the next file\n",
    );
}

#[test]
fn bytes_after_a_gzip_stream_are_reported_after_its_data() {
    assert_prints(
        "{ echo '1 2' | gzip; echo junk; } >f; $0 . f 2>&1; echo $?",
        "1\n2\nforq: parse error: f: there are bytes after the end of the gzip data\n5\n",
    );
}

#[test]
#[cfg(target_os = "linux")]
fn work_ahead_of_first_is_bounded() {
    let costly = ". as $n | [range(20) | \"x\" * (2e7 + $n + .)] | length > 0";
    let filter = format!(
        "arrays // \"done\" | arrays |= (first(.[] | select(. == 60000 or (. > 60000 and ({costly})))) | last(range(1e6)))"
    );
    let peak = peak_megabytes(
        "$0 -nc '[range(1e6)]' >f",
        &format!("$0 --threads 4 '{filter}' f"),
    );
    assert!(peak < 256, "{peak} MB");
}

#[test]
fn a_zstd_window_counts_as_memory() {
    // A frame that asks for a window of 128 MB, and has one empty block.
    assert_prints(
        "printf '\\050\\265\\057\\375\\000\\210\\001\\000\\000' >f; $0 . f; echo $?; $0 --max-memory 32M . f 2>&1",
        "0\nforq: error: the run needs more memory than --max-memory 32M\n",
    );
}

#[test]
fn modules_are_read_once() {
    assert_prints(
        "$0 -nc '[range(1e6)]' >data; echo 'def f: 1;' >m.jq; mkfifo pipe; \
         $0 --threads 2 -L . 'include \"m\"; map(f) | add' pipe & \
         exec 3>pipe; echo 'def f: 2;' >m.jq; cat data >&3; exec 3>&-; wait",
        "1000000\n",
    );
}
