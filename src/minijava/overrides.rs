//! What a method may be when its class, an ancestor or Java's `Object` has one of its name (section 8.4.8).

use super::ast::{Access, Method};
use super::checker::{Checker, MethodInfo};
use super::names::declared_twice;
use super::types::type_error;
use super::wording::lacks;
use crate::base::diagnostic::{Diagnostic, Kind};
use crate::base::ids::Function;
use crate::semantic::*;

/// The methods of Java's `Object`, which every class inherits.
pub const OBJECT_METHODS: [&str; 9] =
    ["clone", "equals", "finalize", "getClass", "hashCode", "notify", "notifyAll", "toString", "wait"];

impl<'a> Checker<'a> {
    /// Makes a method a member of its class, and gives the method that it overrides or hides.
    pub fn declare_member(&mut self, method: MethodInfo<'a>) -> Option<Function> {
        let (name, family) = (method.source.name, self.classes[&method.owner].family.clone());
        let other = self.methods.get(&family, name.text);
        let Some(other) = other.filter(|it| it.owner == method.owner || it.source.access != Access::Private) else {
            self.errors.extend(self.conflict_with_object(method));
            self.methods.declare(&family, name.text, method);
            return None;
        };
        let (ours, theirs) = (self.parameter_types(method), self.parameter_types(other));
        let is_same = |(&a, &b)| a == b || a == UNKNOWN || b == UNKNOWN;
        let error = if ours.len() != theirs.len() || !ours.iter().zip(&theirs).all(is_same) {
            self.overloaded.insert(name.text);
            let error = lacks(Kind::Binding, "overloading", name.span);
            let error = error.label(other.source.name.span, "this method of the same name has other parameters");
            Some(match other.owner == method.owner {
                true => error.help("give the methods different names"),
                false => error.help("an override has exactly the parameter types of the method that it overrides"),
            })
        } else if other.owner == method.owner {
            Some(declared_twice("method", name, other.source.name.span))
        } else {
            self.conflict(method, other).map(|error| error.label(other.source.name.span, "the inherited method"))
        };
        self.errors.extend(error);
        if other.owner != method.owner {
            self.methods.declare(&family, name.text, method);
        }
        Some(other.function)
    }

    fn conflict(&self, method: MethodInfo, other: MethodInfo) -> Option<Diagnostic> {
        let [ours, theirs] = [method, other].map(|it| self.program.functions[it.function].result);
        let error = |reason: String| cannot_override(method.source, &self.describe(other.owner), reason);
        if method.source.is_static != other.source.is_static {
            Some(error("only one of the two is static".to_owned()))
        } else if !self.fits(ours, theirs) {
            let reason = format!("it returns {}, which does not fit {}", self.describe(ours), self.describe(theirs));
            Some(self.misfit(ours, theirs, error(reason)))
        } else {
            (method.source.access < other.source.access).then(|| error(narrower(other.source.access)))
        }
    }

    /// The parameters of `equals` and `wait` have types that MiniJava cannot name, so only the others can clash.
    fn conflict_with_object(&self, MethodInfo { source, function, .. }: MethodInfo) -> Option<Diagnostic> {
        if !source.parameters.is_empty() {
            return None;
        }
        let result = self.program.functions[function].result;
        let (access, returns, is_right) = match source.name.text {
            "getClass" | "notify" | "notifyAll" | "wait" => {
                return Some(cannot_override(source, "`Object`", "that method is final".to_owned()));
            }
            "toString" => (Access::Public, "Java's `String`", false),
            "hashCode" => (Access::Public, "`int`", result == INT),
            "clone" => (Access::Protected, "an object", self.is_reference(result)),
            "finalize" => (Access::Protected, "nothing", result == UNIT),
            _ => return None,
        };
        let reason = if source.is_static {
            "that method is not static".to_owned()
        } else if !is_right && result != UNKNOWN {
            format!("that method returns {returns}")
        } else if source.access < access {
            narrower(access)
        } else {
            return None;
        };
        Some(cannot_override(source, "`Object`", reason))
    }
}

fn cannot_override(method: &Method, class: &str, reason: String) -> Diagnostic {
    type_error(format!("{} cannot override the method of {class}", shown(method.name.text)), method.name.span, reason)
}

fn narrower(inherited: Access) -> String {
    let access = inherited.word().map_or("not private".to_owned(), |word| format!("`{word}`"));
    format!("that method is {access}, and an override cannot narrow its access")
}
