//! Measures a source before it is parsed, to bound the compiler's stack and memory.

use std::collections::HashMap;

use aglow_types::{Result, ensure};

use super::ProgramSource;

const MAX_BYTES: usize = 1 << 20;
pub(super) const MAX_TOKENS: usize = 1 << 15;
/// A level of nesting takes at least this many words of SPIR-V.
const WORDS_PER_TOKEN: usize = 4;
const MAX_MACRO_DEPTH: usize = 32;
/// Any token may open a level of recursion. Pages that the compiler never reaches cost nothing.
const STACK_PER_TOKEN: usize = 48 << 10;
const BASE_STACK: usize = 8 << 20;

/// A stack that is deep enough for `source`, or an error if that is over the limits.
pub(super) fn stack_bytes(source: ProgramSource) -> Result<usize> {
    let tokens = match source {
        ProgramSource::Wgsl(text) => {
            tokenize(within_limit(text)?, true).iter().filter(|token| !is_blank(token)).count()
        }
        ProgramSource::Glsl { vertex, fragment } => {
            glsl_tokens(vertex)?.max(glsl_tokens(fragment)?)
        }
        ProgramSource::SpirV { vertex, fragment } => {
            vertex.len().max(fragment.len()).div_ceil(WORDS_PER_TOKEN)
        }
    };
    ensure!(
        tokens <= MAX_TOKENS,
        LimitExceeded,
        "a program's source may have {MAX_TOKENS} tokens with its macros expanded, or {} words of \
         SPIR-V; make it shorter",
        MAX_TOKENS * WORDS_PER_TOKEN
    );
    Ok(BASE_STACK + tokens * STACK_PER_TOKEN)
}

fn within_limit(text: &str) -> Result<&str> {
    let bytes = text.len();
    ensure!(
        bytes <= MAX_BYTES,
        LimitExceeded,
        "a program's source may have {MAX_BYTES} bytes, and this has {bytes}; make it shorter"
    );
    Ok(text)
}

fn is_blank(token: &str) -> bool {
    token.starts_with(char::is_whitespace)
}

/// Splits text into words and single characters. A comment becomes one space.
fn tokenize(mut text: &str, is_wgsl: bool) -> Vec<&str> {
    let in_word = |c: char| c.is_alphanumeric() || c == '_';
    let ends_line = |c| {
        matches!(c, '\n' | '\r')
            || is_wgsl && matches!(c, '\x0b' | '\x0c' | '\u{85}' | '\u{2028}' | '\u{2029}')
    };
    let mut tokens = Vec::new();
    while let Some(first) = text.chars().next() {
        let length = if text.starts_with("//") {
            text.find(ends_line)
        } else if text.starts_with("/*") {
            block_comment_length(text.as_bytes(), is_wgsl)
        } else if in_word(first) {
            text.find(|c| !in_word(c))
        } else {
            Some(first.len_utf8())
        };
        let (token, rest) = text.split_at(length.unwrap_or(text.len()));
        tokens.push(if first == '/' && token.len() > 1 { " " } else { token });
        text = rest;
    }
    tokens
}

fn block_comment_length(text: &[u8], nests: bool) -> Option<usize> {
    let (mut at, mut depth) = (2, 1);
    while depth > 0 {
        (at, depth) = match text.get(at..at + 2)? {
            b"*/" => (at + 2, depth - 1),
            b"/*" if nests => (at + 2, depth + 1),
            _ => (at + 1, depth),
        };
    }
    Some(at)
}

/// At least as many tokens as the preprocessor will make, whichever branches it takes.
fn glsl_tokens(text: &str) -> Result<usize> {
    let text = within_limit(text)?.replace("\r\n", "\n").replace('\r', "\n").replace("\\\n", "");
    let (mut macros, mut code, mut definitions) = (Macros::default(), Vec::new(), 0);
    for line in tokenize(&text, false).split(|&token| token == "\n") {
        let words: Vec<_> = line.iter().copied().filter(|token| !is_blank(token)).collect();
        match words[..] {
            ["#", "define", name, ref rest @ ..] => {
                // Only a bracket that touches the name opens a list of parameters.
                let mut from_name = line.iter().skip_while(|&&token| token != name);
                let has_parameters = from_name.nth(1) == Some(&"(");
                let close = rest.iter().position(|&token| token == ")").filter(|_| has_parameters);
                let (parameters, body) = rest.split_at(close.map_or(0, |close| close + 1));
                let definition =
                    Definition { parameters: parameters.to_vec(), body: body.to_vec() };
                macros.definitions.entry(name).or_default().push(definition);
                definitions += words.len();
            }
            _ => code.extend(words),
        }
    }
    if definitions + code.len() > MAX_TOKENS {
        return Ok(definitions + code.len());
    }
    Ok(macros.expand(&code, &[], 0)?.tokens.saturating_add(definitions))
}

struct Definition<'a> {
    parameters: Vec<&'a str>,
    body: Vec<&'a str>,
}

#[derive(Clone, Copy)]
struct Expansion {
    tokens: usize,
    /// How many times the arguments are repeated.
    copies: usize,
}

#[derive(Default)]
struct Macros<'a> {
    definitions: HashMap<&'a str, Vec<Definition<'a>>>,
    expansions: HashMap<&'a str, Expansion>,
}

impl<'a> Macros<'a> {
    fn expand(&mut self, body: &[&'a str], parameters: &[&str], depth: usize) -> Result<Expansion> {
        let mut total = Expansion { tokens: 0, copies: 0 };
        // How often a token here is repeated, and the same outside each open bracket.
        let (mut copies, mut outside) = (1usize, Vec::new());
        let mut copies_of_next_bracket = 1;
        for &token in body {
            let mut own = Expansion { tokens: 1, copies: 1 };
            match token {
                "(" => {
                    outside.push(copies);
                    copies = copies.saturating_mul(copies_of_next_bracket);
                }
                ")" => copies = outside.pop().unwrap_or(1),
                "," => {}
                _ if parameters.contains(&token) => {
                    total.copies = total.copies.saturating_add(copies);
                }
                _ => own = self.expansion_of(token, depth)?,
            }
            total.tokens = total.tokens.saturating_add(own.tokens.saturating_mul(copies));
            copies_of_next_bracket = own.copies;
        }
        // A macro that ends in another's name hands it the arguments that follow.
        total.copies = total.copies.max(copies_of_next_bracket);
        Ok(total)
    }

    fn expansion_of(&mut self, name: &'a str, depth: usize) -> Result<Expansion> {
        let mut most = Expansion { tokens: 1, copies: 1 };
        // Taking the definitions out leaves a macro's name unexpanded inside itself, as GLSL does.
        let Some(definitions) = self.definitions.remove(name) else {
            return Ok(self.expansions.get(name).copied().unwrap_or(most));
        };
        ensure!(
            depth < MAX_MACRO_DEPTH,
            LimitExceeded,
            "macros nest more than {MAX_MACRO_DEPTH} deep at `{name}`; use functions or constants"
        );
        for Definition { parameters, body } in &definitions {
            let one = self.expand(body, parameters, depth + 1)?;
            most.tokens = most.tokens.max(one.tokens.saturating_add(1));
            most.copies = most.copies.max(one.copies);
        }
        self.expansions.insert(name, most);
        Ok(most)
    }
}
