//! Checks, from the text of the source, that imports run one way. No file depends on itself through
//! others, in this crate (the core, in `src`) or in the crate that binds it to R (in `../src`). And
//! no *layer* of the core, which is a module that `lib.rs` declares, uses one that is declared
//! later. A last test confines the types that cut discs into cells to two layers.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

/// The path of a file's module within its crate.
type Module = Vec<String>;
/// The modules on which each module depends.
type Imports = BTreeMap<Module, BTreeSet<Module>>;

/// Adds to `modules` the code of each module under a folder, without its comments and its tests.
/// `parent` is the folder's own module.
fn read_modules(folder: &Path, parent: &[String], modules: &mut BTreeMap<Module, String>) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap().to_owned();
        let is_index = name == "mod" || name == "lib";
        // A `mod.rs` or `lib.rs` is its folder's module, and so adds no name to the path.
        let module = [parent, &vec![name.clone(); usize::from(!is_index)]].concat();
        if path.is_dir() {
            read_modules(&path, &module, modules);
        } else if name != "tests" && name != "testing" {
            let text = fs::read_to_string(&path).unwrap();
            let code = text.split("#[cfg(test)]\nmod tests").next().unwrap().lines();
            let code: Vec<_> = code.filter(|line| !line.trim_start().starts_with("//")).collect();
            modules.insert(module, code.join("\n"));
        }
    }
}

/// Finds what each module depends on: its direct submodules, and the modules that its code names in
/// paths which start with `crate::` or `super::`.
fn find_imports(modules: &BTreeMap<Module, String>) -> Imports {
    let imports_of = |(module, code): (&Module, &String)| {
        let children = modules
            .keys()
            .filter(|other| other.split_last().is_some_and(|(_, parent)| parent == module));
        let mut imports: BTreeSet<Module> = children.cloned().collect();
        for path in code.split(|c: char| !(c.is_alphanumeric() || c == '_' || c == ':')) {
            let mut steps = path.split("::");
            let mut target = match steps.next() {
                Some("crate") if path.contains("::") => Vec::new(),
                Some("super") if path.contains("::") => module[..module.len() - 1].to_vec(),
                _ => continue,
            };
            target.extend(steps.map(str::to_owned));
            // Drop the names of items from the end of the path, until it names a module.
            while !modules.contains_key(&target) {
                target.pop();
            }
            imports.extend((target != *module).then_some(target));
        }
        (module.clone(), imports)
    };
    modules.iter().map(imports_of).collect()
}

/// The code of each module under a folder, whose path is relative to this crate's root.
fn modules_under(folder: &str) -> BTreeMap<Module, String> {
    let mut modules = BTreeMap::new();
    read_modules(&PathBuf::from(env!("CARGO_MANIFEST_DIR")).join(folder), &[], &mut modules);
    modules
}

/// The modules that are in a cycle of imports, or depend on one. They are what is left after
/// repeatedly removing every module that imports none of the remaining ones.
fn tangled(mut imports: Imports) -> Imports {
    loop {
        let remaining: BTreeSet<Module> = imports.keys().cloned().collect();
        imports.retain(|_, used| !used.is_disjoint(&remaining));
        if imports.len() == remaining.len() {
            return imports;
        }
    }
}

#[test]
fn no_files_import_one_another_in_a_cycle() {
    for folder in ["src", "../src"] {
        let imports = find_imports(&modules_under(folder));
        assert!(imports.len() > 5);
        assert_eq!(tangled(imports).into_keys().collect::<Vec<_>>(), Vec::<Module>::new());
    }
}

#[test]
fn a_cycle_is_found() {
    let files = [("", ""), ("a", "use crate::b::B;"), ("b", "fn f() { super::a::g() }"), ("c", "")];
    let module = |name: &str| name.split_terminator(' ').map(str::to_owned).collect::<Module>();
    let modules = files.iter().map(|(name, code)| (module(name), (*code).to_owned())).collect();
    let left: Vec<_> = tangled(find_imports(&modules)).into_keys().collect();
    assert_eq!(left, ["", "a", "b"].map(module));
}

#[test]
fn each_layer_uses_only_those_before_it() {
    let declared = include_str!("lib.rs").lines().filter(|line| !line.starts_with("//"));
    let layers: Vec<_> =
        declared.filter_map(|line| line.split("mod ").nth(1)?.strip_suffix(';')).collect();
    let rank = |module: &Module| layers.iter().position(|layer| *layer == module[0]).unwrap();
    for (module, used) in
        find_imports(&modules_under("src")).iter().filter(|(module, _)| !module.is_empty())
    {
        for other in used {
            assert!(rank(other) <= rank(module), "{module:?} uses {other:?}");
        }
    }
}

#[test]
fn only_the_layers_of_areas_and_geometry_use_the_types_that_cut_discs_into_cells() {
    let names_a_type = |code: &str| {
        ["Arrangement", "Outline", "PatternDiscs"].iter().any(|name| code.contains(name))
    };
    let modules = ["src", "../src"].into_iter().flat_map(modules_under);
    let layers: BTreeSet<_> = modules
        .filter(|(_, code)| names_a_type(code))
        .map(|(module, _)| module[0].clone())
        .collect();
    assert_eq!(Vec::from_iter(layers), ["area", "geometry"]);
}
