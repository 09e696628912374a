//! Within each crate, the imports among sibling modules form no circle.
//!
//! A module and all below it are one unit, so a parent and its child may use each other. A name
//! counts for the module that defines it, through any re-export but a glob. Code under
//! `#[cfg(test)]` does not count.

#![cfg(test)]

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// A path such as `super::table::Table`, in segments.
type Segments = Vec<String>;

#[derive(Default)]
struct Module {
    /// Every path in its code.
    paths: Vec<Segments>,
    /// The path behind each name that it imports.
    imports: BTreeMap<String, Segments>,
}

/// A crate's modules, by their paths from its root.
#[derive(Default)]
struct Modules(BTreeMap<Segments, Module>);

impl Modules {
    /// The crate whose root holds `code` and lies in `folder`.
    fn new(code: &str, folder: &Path) -> Self {
        let mut modules = Self::default();
        modules.read(&[], code.parse().unwrap(), folder);
        modules
    }

    /// Adds `code` to the module `here`, whose children's files lie in `folder`.
    fn read(&mut self, here: &[String], code: TokenStream, folder: &Path) {
        self.0.entry(here.to_vec()).or_default();
        let tokens: Vec<_> = code.into_iter().collect();
        let mut rest = &tokens[..];
        while let [first, after @ ..] = rest {
            rest = match (first, after) {
                (_, [attribute, item @ ..]) if is(first, "#") && is_for_tests(attribute) => {
                    after_item(item)
                }
                (_, [TokenTree::Ident(name), body, after @ ..]) if is(first, "mod") => {
                    let below = folder.join(name.to_string());
                    let code = match body {
                        TokenTree::Group(body) => body.stream(),
                        _ => fs::read_to_string(below.with_extension("rs"))
                            .or_else(|_| fs::read_to_string(below.join("mod.rs")))
                            .unwrap()
                            .parse()
                            .unwrap(),
                    };
                    self.read(&[here, &[name.to_string()]].concat(), code, &below);
                    after
                }
                (TokenTree::Ident(_), _) => {
                    let module = self.0.get_mut(here).unwrap();
                    let imported = is(first, "use");
                    module.read_path(Vec::new(), if imported { after } else { rest }, imported)
                }
                (TokenTree::Group(group), _) => {
                    self.read(here, group.stream(), folder);
                    after
                }
                _ => after,
            };
        }
    }

    /// The module in which `path` ends when it is written in `here`, unless it leaves the crate.
    fn resolve(&self, here: &[String], path: &[String]) -> Option<Segments> {
        let mut at = here.to_vec();
        for (place, segment) in path.iter().enumerate() {
            let child = [&at[..], std::slice::from_ref(segment)].concat();
            match (segment.as_str(), self.0[&at].imports.get(segment)) {
                ("crate", _) => at.clear(),
                ("self", _) => {}
                ("super", _) => drop(at.pop()),
                _ if self.0.contains_key(&child) => at = child,
                (_, Some(source)) if source[0] != *segment => at = self.resolve(&at, source)?,
                _ => return (place > 0).then_some(at),
            }
        }
        Some(at)
    }

    /// Each import that is part of a circle, as `importer -> imported`.
    fn circles(&self) -> Vec<String> {
        let mut edges = BTreeSet::new();
        for (from, module) in &self.0 {
            for to in module.paths.iter().filter_map(|it| self.resolve(from, it)) {
                if let Some(fork) = from.iter().zip(&to).position(|(a, b)| a != b) {
                    edges.insert((from[..=fork].join("::"), to[..=fork].join("::")));
                }
            }
        }
        let leads = |start: &String, goal: &String| {
            let mut reached = BTreeSet::from([start]);
            while let Some((_, next)) = edges
                .iter()
                .find(|(from, to)| reached.contains(from) && !reached.contains(to))
            {
                reached.insert(next);
            }
            reached.contains(goal)
        };
        let circular = edges.iter().filter(|(from, to)| leads(to, from));
        circular
            .map(|(from, to)| format!("{from} -> {to}"))
            .collect()
    }
}

impl Module {
    /// Notes the path, or the tree of paths, that starts `tokens`, and returns what follows it.
    fn read_path<'a>(
        &mut self,
        mut path: Segments,
        tokens: &'a [TokenTree],
        imported: bool,
    ) -> &'a [TokenTree] {
        let mut rest = tokens;
        match tokens {
            [TokenTree::Ident(name), a, b, more @ ..] if is(a, ":") && is(b, ":") => {
                path.push(name.to_string());
                return self.read_path(path, more, imported);
            }
            [TokenTree::Group(list), after @ ..] if imported => {
                let list: Vec<_> = list.stream().into_iter().collect();
                for branch in list.split(|it| is(it, ",")).filter(|it| !it.is_empty()) {
                    self.read_path(path.clone(), branch, imported);
                }
                return after;
            }
            [TokenTree::Ident(name), after @ ..] => {
                path.extend((name != "self").then(|| name.to_string()));
                rest = after;
            }
            _ => {}
        }
        if imported && let Some(last) = path.last() {
            let name = match rest {
                [word, alias, ..] if is(word, "as") => alias.to_string(),
                _ => last.clone(),
            };
            self.imports.insert(name, path.clone());
        }
        if imported || path.len() > 1 {
            self.paths.push(path);
        }
        rest
    }
}

fn is(token: &TokenTree, text: &str) -> bool {
    !matches!(token, TokenTree::Group(_)) && token.to_string() == text
}

fn is_for_tests(attribute: &TokenTree) -> bool {
    attribute.to_string().replace(' ', "") == "[cfg(test)]"
}

/// What follows the item, statement or field that starts `tokens`.
fn after_item(tokens: &[TokenTree]) -> &[TokenTree] {
    let mut generic = false;
    let end = tokens.iter().position(|token| match token {
        TokenTree::Group(group) => group.delimiter() == Delimiter::Brace,
        _ => {
            generic |= ["fn", "impl", "struct", "type"]
                .iter()
                .any(|word| is(token, word));
            is(token, ";") || is(token, ",") && !generic
        }
    });
    end.map_or(&[], |end| &tokens[end + 1..])
}

#[test]
fn the_crates_of_lines_depend_only_on_the_next_below() {
    let wing = ["bridge", "line", "line-format", "fec"];
    for (at, name) in wing.into_iter().enumerate() {
        let path = format!("{}/crates/{name}/Cargo.toml", env!("CARGO_MANIFEST_DIR"));
        let manifest = fs::read_to_string(path).unwrap();
        let product = manifest.split("[dev-dependencies]").next().unwrap();
        let ours = product.lines().filter_map(|it| it.strip_prefix("baton-"));
        let names: Vec<_> = ours.filter_map(|it| it.split(['.', ' ']).next()).collect();
        assert_eq!(names, Vec::from_iter(wing.get(at + 1).copied()), "{name}");
    }
}

#[test]
fn no_crate_has_an_import_circle() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let members = fs::read_dir(root.join("crates")).unwrap();
    let mut found = Vec::new();
    for package in members.map(|it| it.unwrap().path()).chain([root.into()]) {
        let folder = package.join("src");
        let code = fs::read_to_string(folder.join("lib.rs"))
            .or_else(|_| fs::read_to_string(folder.join("main.rs")))
            .unwrap();
        for import in Modules::new(&code, &folder).circles() {
            found.push(format!("{}: {import}", package.display()));
        }
    }
    assert!(found.is_empty(), "circles:\n{}", found.join("\n"));
}

#[test]
fn a_circle_is_found_however_it_is_written() {
    let circles = |b: &str| {
        let code = format!(
            "pub use a::A as Root; struct Own;
             mod a {{ pub struct A(crate::b::B); }}
             mod b {{ {b} }}
             mod c {{ use crate::a; }}"
        );
        Modules::new(&code, Path::new("")).circles()
    };
    for closing in [
        "use crate::a::A;",
        "use super::{Own, a::{self}};",
        "use crate::a::*;",
        "use crate::Root;",
        "fn f() { Vec::<super::a::A>::new(); }",
        "mod child { use super::super::a; }",
        "#[cfg(test)] mod tests {} use crate::a;",
        "struct B { #[cfg(test)] x: u8, y: crate::a::A }",
    ] {
        assert_eq!(circles(closing), ["a -> b", "b -> a"], "{closing}");
    }
    assert_eq!(circles("use crate::c;"), ["a -> b", "b -> c", "c -> a"]);
    for harmless in [
        "use crate::Own;",
        "use other::a::A;",
        "use child::C; mod child { use super::B; }",
        "#[cfg(test)] mod tests { use crate::a; }",
        "#[cfg(test)] fn f<X, Y>(a: crate::a::A) {}",
        "/** [`crate::a`] */ const B: &str = \"crate::a\";",
    ] {
        assert_eq!(circles(harmless), [""; 0], "{harmless}");
    }
}
