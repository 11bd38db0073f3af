//! The file format of a golden test.

use serde::Deserialize;
use serde_json::Value;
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
#[serde(try_from = "Value")]
pub struct Bytes(pub Vec<u8>);

impl TryFrom<Value> for Bytes {
    type Error = &'static str;

    fn try_from(value: Value) -> Result<Self, Self::Error> {
        const EXPECTED: &str = "expected a string, or an array of strings and bytes (0 to 255)";
        let parts = match value {
            Value::Array(parts) => parts,
            text @ Value::String(_) => vec![text],
            _ => return Err(EXPECTED),
        };
        let mut bytes = vec![];
        for part in parts {
            match part {
                Value::String(text) => bytes.extend(text.bytes()),
                _ => bytes.push(part.as_u64().and_then(|n| n.try_into().ok()).ok_or(EXPECTED)?),
            }
        }
        Ok(Self(bytes))
    }
}
