//! One recorded run of the command: a line of a `.jsonl` case file.
//!
//! | field | meaning |
//! | --- | --- |
//! | `id`, `args` | the case's name, and the arguments |
//! | `stdin`, `files`, `env` | standard input, `{path: contents}` in a fresh working folder, extra variables |
//! | `as` | the name that the binary is called under; `jq` if absent |
//! | `stdout`, `stderr`, `exit` | the answer, with the temporary folder written `<DIR>` |
//! | `any_wording` | stderr only has to be empty, or not, as recorded |
//! | `stderr_has` | in place of `stderr`: texts that it must contain, in any letter case |
//! | `stdout_has` | in place of `stdout`: texts that it must contain |
//! | `values` | in place of `stdout`: its lines as JSON values |
//! | `files_after` | all that the working folder holds afterwards |
//!
//! Contents are a string, or `{"hex": "…"}` where they are not UTF-8.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;
use std::process::{Child, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use serde_json::Value as Json;

use crate::{Mode, machine};

/// Only ends a run that hangs; no case comes near it.
const TIMEOUT: Duration = Duration::from_secs(120);

type Files = BTreeMap<String, Vec<u8>>;

struct Outcome {
    stdout: Vec<u8>,
    stderr: Vec<u8>,
    exit: Option<i32>,
    files: Files,
}

/// Runs `case`, and says what is wrong with the answer.
pub fn check(case: &Json, mode: &Mode) -> Result<(), String> {
    let got = execute(case, mode).map_err(|error| format!("could not run: {error}"))?;
    let stderr = String::from_utf8_lossy(&got.stderr);
    if got.exit.map(i64::from) != case["exit"].as_i64() {
        return Err(format!(
            "exit status: want {}, got {:?}; stderr {stderr:.300}",
            case["exit"], got.exit
        ));
    }
    if let Some(values) = case.get("values") {
        let lines = serde_json::Deserializer::from_slice(&got.stdout).into_iter::<Json>();
        if !lines
            .collect::<Result<Json, _>>()
            .is_ok_and(|lines| same_json(values, &lines))
        {
            return Err(format!(
                "values: want {values}, got {}",
                got.stdout.escape_ascii()
            ));
        }
    } else if let Some(texts) = case["stdout_has"].as_array() {
        let stdout = String::from_utf8_lossy(&got.stdout);
        if let Some(lacking) = texts.iter().find(|wanted| !stdout.contains(text(wanted))) {
            return Err(format!("stdout lacks {lacking}: {stdout}"));
        }
    } else if let Some(stdout) = case.get("stdout") {
        let stdout = contents(stdout);
        if !machine::differs_only_in_maths(&case["args"].to_string(), &stdout, &got.stdout) {
            same_bytes("stdout", &stdout, &got.stdout)?;
        }
    }
    if let Some(texts) = case["stderr_has"].as_array() {
        if let Some(lacking) = texts
            .iter()
            .find(|t| !stderr.to_lowercase().contains(&text(t).to_lowercase()))
        {
            return Err(format!("stderr lacks {lacking}: {stderr}"));
        }
    } else if case["any_wording"] != true
        || stderr.is_empty() != contents(&case["stderr"]).is_empty()
    {
        same_bytes("stderr", &contents(&case["stderr"]), &got.stderr)?;
    }
    match case.get("files_after").map(files) {
        Some(want) if want != got.files => {
            Err(format!("files left: want {want:?}, got {:?}", got.files))
        }
        _ => Ok(()),
    }
}

/// Whether the case names a time zone, such as `Asia/Tokyo`, whose file this system lacks.
pub fn lacks_zone(case: &Json) -> bool {
    let Some(zone) = case["env"]["TZ"].as_str() else {
        return false;
    };
    let folder = Path::new("/usr/share/zoneinfo");
    // A name that no system has is a case too, so only a whole database counts as missing.
    let database = if zone.starts_with("right/") {
        "right"
    } else {
        "Europe"
    };
    zone.contains('/') && !zone.contains(',') && !folder.join(database).exists()
}

fn execute(case: &Json, mode: &Mode) -> io::Result<Outcome> {
    let folder = tempfile::tempdir()?;
    let root = folder.path().canonicalize()?;
    let work = root.join("cwd");
    let bin = root.join("bin");
    let name = case["as"].as_str().unwrap_or("jq");
    fs::create_dir(&work)?;
    fs::create_dir(&bin)?;
    let link = machine::link(&bin, name)?;
    for (path, bytes) in files(&case["files"]) {
        let path = work.join(path);
        fs::create_dir_all(path.parent().unwrap_or(&work))?;
        fs::write(path, bytes)?;
    }
    let input = contents(&case["stdin"]);
    let stdin = if mode.stdin_is_file {
        fs::write(root.join("stdin"), &input)?;
        File::open(root.join("stdin"))?.into()
    } else {
        Stdio::piped()
    };
    let mut child = machine::command(&link, Path::new(name))
        .args(case["args"].as_array().into_iter().flatten().map(text))
        .current_dir(&work)
        .env("PATH", format!("{}:/usr/bin:/bin", bin.display()))
        .env("HOME", &work)
        .env_remove("TERM")
        .env_remove("TMPDIR")
        .envs(mode.env.iter().copied())
        .envs(
            case["env"]
                .as_object()
                .into_iter()
                .flatten()
                .map(|(name, value)| (name, text(value))),
        )
        .stdin(stdin)
        .stdout(File::create(root.join("stdout"))?)
        .stderr(File::create(root.join("stderr"))?)
        .spawn()?;
    if let Some(mut pipe) = child.stdin.take() {
        // The write fails when the run ends without reading everything, as it may.
        thread::spawn(move || pipe.write_all(&input));
    }
    let exit = wait(&mut child)?;
    let output = |name| fs::read(root.join(name)).map(|bytes| without_folder(&bytes, &root));
    let mut files = Files::new();
    collect_files(&work, "", &mut files)?;
    Ok(Outcome {
        stdout: output("stdout")?,
        stderr: output("stderr")?,
        exit,
        files,
    })
}

fn wait(child: &mut Child) -> io::Result<Option<i32>> {
    let start = Instant::now();
    while child.try_wait()?.is_none() {
        if start.elapsed() > TIMEOUT {
            child.kill()?;
        }
        thread::sleep(Duration::from_micros(300) + start.elapsed() / 8);
    }
    Ok(child.wait()?.code())
}

fn without_folder(bytes: &[u8], folder: &Path) -> Vec<u8> {
    let mut result = Vec::new();
    for chunk in bytes.utf8_chunks() {
        result.extend(
            chunk
                .valid()
                .replace(&*folder.to_string_lossy(), "<DIR>")
                .bytes(),
        );
        result.extend(chunk.invalid());
    }
    result
}

fn collect_files(folder: &Path, prefix: &str, files: &mut Files) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = format!("{prefix}{}", entry.file_name().to_string_lossy());
        if entry.path().is_dir() {
            collect_files(&entry.path(), &format!("{name}/"), files)?;
        } else {
            files.insert(name, fs::read(entry.path())?);
        }
    }
    Ok(())
}

fn text(json: &Json) -> &str {
    json.as_str()
        .unwrap_or_else(|| panic!("{json} should be a string"))
}

fn contents(json: &Json) -> Vec<u8> {
    match json {
        Json::Null => Vec::new(),
        Json::String(text) => text.clone().into_bytes(),
        _ => {
            let hex = text(&json["hex"]);
            (0..hex.len())
                .step_by(2)
                .map(|at| u8::from_str_radix(&hex[at..at + 2], 16).expect("hex"))
                .collect()
        }
    }
}

fn files(json: &Json) -> Files {
    json.as_object()
        .into_iter()
        .flatten()
        .map(|(path, blob)| (path.clone(), contents(blob)))
        .collect()
}

fn same_bytes(stream: &str, want: &[u8], got: &[u8]) -> Result<(), String> {
    if want == got {
        return Ok(());
    }
    let agreed = want.iter().zip(got).take_while(|(a, b)| a == b).count();
    let around = |bytes: &[u8]| {
        bytes[agreed.saturating_sub(60)..bytes.len().min(agreed + 120)]
            .escape_ascii()
            .to_string()
    };
    Err(format!(
        "{stream} differs at byte {agreed}\n    want {}\n    got  {}",
        around(want),
        around(got)
    ))
}

/// Equal but for the order of keys and the spelling of numbers.
fn same_json(a: &Json, b: &Json) -> bool {
    match (a, b) {
        (Json::Number(a), Json::Number(b)) => a.as_f64() == b.as_f64(),
        (Json::Array(a), Json::Array(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| same_json(a, b))
        }
        (Json::Object(a), Json::Object(b)) => {
            a.len() == b.len()
                && a.iter()
                    .all(|(key, a)| b.get(key).is_some_and(|b| same_json(a, b)))
        }
        _ => a == b,
    }
}
