//! The file format of a golden test.

use crate::cli::args::MachineArgs;
use crate::object::host::DeviceRequest;
use clap::Parser;
use serde::Deserialize;
use std::collections::BTreeMap;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct Golden {
    /// The program's file, relative to the test's.
    pub path: Option<String>,
    pub source: Option<String>,
    /// The extension that an inline source would have.
    pub language: Option<String>,
    #[serde(default)]
    pub flags: String,
    /// More flags under which the cases must pass too, without the pins.
    #[serde(default)]
    pub also: Vec<String>,
    pub max_steps: Option<u64>,
    pub bytes: Option<u64>,
    /// The titles of the errors and warnings, one a line.
    pub messages: Option<String>,
    #[serde(default)]
    pub stages: BTreeMap<String, String>,
    #[serde(default, rename = "case")]
    pub cases: Vec<Case>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct Case {
    pub name: Option<String>,
    #[serde(default)]
    pub input: Bytes,
    #[serde(default)]
    pub output: Bytes,
    /// The program would go on: it is stopped once it has printed as much as `output`.
    #[serde(default)]
    pub endless: bool,
    pub fault: Option<String>,
    pub steps: Option<u64>,
}

/// A string, or an array of strings and numbers for bytes that are not text.
#[derive(Debug, Default, Deserialize)]
#[serde(try_from = "toml::Value")]
pub struct Bytes(pub Vec<u8>);

impl TryFrom<toml::Value> for Bytes {
    type Error = &'static str;

    fn try_from(value: toml::Value) -> Result<Self, Self::Error> {
        const EXPECTED: &str = "expected a string, or an array of strings and bytes (0 to 255)";
        let parts = match value {
            toml::Value::Array(parts) => parts,
            text @ toml::Value::String(_) => vec![text],
            _ => return Err(EXPECTED),
        };
        let mut bytes = vec![];
        for part in parts {
            match part {
                toml::Value::String(text) => bytes.extend(text.bytes()),
                toml::Value::Integer(number) => bytes.push(number.try_into().or(Err(EXPECTED))?),
                _ => return Err(EXPECTED),
            }
        }
        Ok(Self(bytes))
    }
}

/// The options of `tlc run` that choose a build and a machine.
pub fn parse_flags(flags: &str) -> Result<MachineArgs, String> {
    #[derive(Parser)]
    #[command(no_binary_name = true, disable_help_flag = true)]
    struct Flags {
        #[command(flatten)]
        machine: MachineArgs,
    }
    let parsed = Flags::try_parse_from(flags.split_whitespace()).map_err(|error| {
        let text = error.to_string();
        let first = text.lines().next().unwrap_or_default();
        format!("in the flags `{flags}`: {}", first.trim_start_matches("error: "))
    })?;
    if parsed.machine.devices.contains(&DeviceRequest::Random(None)) {
        return Err("a test needs a seed, as in `--device random=1`".to_owned());
    }
    Ok(parsed.machine)
}
