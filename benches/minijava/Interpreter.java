// A tree-walking interpreter for a small functional language, with boxed values, closures and linked environments.
class Interpreter {
    public static void main(String[] args) {
        Programs programs = new Programs();
        System.out.println(programs.fibonacci(33).evaluate(null).number());
        Term sums = programs.sumOfSquares(400);
        int total = 0;
        for (int round = 0; round < 6000; round = round + 1) {
            total = total + sums.evaluate(null).number();
        }
        System.out.println(total);
    }
}

class Value {
    int number() { return 0; }
    boolean isTrue() { return false; }
    Value head() { return this; }
    Value tail() { return this; }
    Value apply(Value argument) { return this; }
}

class Int extends Value {
    int value;

    static Int of(int value) {
        Int made = new Int();
        made.value = value;
        return made;
    }

    int number() { return value; }
    boolean isTrue() { return value != 0; }
}

class Pair extends Value {
    Value first;
    Value rest;

    boolean isTrue() { return true; }
    Value head() { return first; }
    Value tail() { return rest; }
}

class Closure extends Value {
    Lambda code;
    Environment scope;

    Value apply(Value argument) {
        return code.body.evaluate(Environment.bind(code.parameter, argument, scope));
    }
}

class Environment {
    int name;
    Value value;
    Environment outer;

    static Environment bind(int name, Value value, Environment outer) {
        Environment made = new Environment();
        made.name = name;
        made.value = value;
        made.outer = outer;
        return made;
    }

    Value find(int wanted) {
        Environment scope = this;
        while (scope.name != wanted) scope = scope.outer;
        return scope.value;
    }
}

class Term {
    Value evaluate(Environment scope) { return new Value(); }
}

class Literal extends Term {
    Value value;

    Value evaluate(Environment scope) { return value; }
}

class Variable extends Term {
    int name;

    Value evaluate(Environment scope) { return scope.find(name); }
}

class Lambda extends Term {
    int parameter;
    Term body;

    Value evaluate(Environment scope) {
        Closure made = new Closure();
        made.code = this;
        made.scope = scope;
        return made;
    }
}

class Define extends Term {
    int name;
    Term value;
    Term body;

    Value evaluate(Environment scope) {
        Environment inner = Environment.bind(name, null, scope);
        inner.value = value.evaluate(inner);
        return body.evaluate(inner);
    }
}

class Choice extends Term {
    Term test;
    Term yes;
    Term no;

    Value evaluate(Environment scope) {
        if (test.evaluate(scope).isTrue()) return yes.evaluate(scope);
        return no.evaluate(scope);
    }
}

class Head extends Term {
    Term list;

    Value evaluate(Environment scope) { return list.evaluate(scope).head(); }
}

class Tail extends Term {
    Term list;

    Value evaluate(Environment scope) { return list.evaluate(scope).tail(); }
}

class Binary extends Term {
    Term left;
    Term right;

    Term of(Term left, Term right) {
        this.left = left;
        this.right = right;
        return this;
    }

    Value evaluate(Environment scope) { return combine(left.evaluate(scope), right.evaluate(scope)); }
    Value combine(Value a, Value b) { return b; }
}

class Add extends Binary {
    Value combine(Value a, Value b) { return Int.of(a.number() + b.number()); }
}

class Subtract extends Binary {
    Value combine(Value a, Value b) { return Int.of(a.number() - b.number()); }
}

class Multiply extends Binary {
    Value combine(Value a, Value b) { return Int.of(a.number() * b.number()); }
}

class Less extends Binary {
    Value combine(Value a, Value b) {
        if (a.number() < b.number()) return Int.of(1);
        return Int.of(0);
    }
}

class Cons extends Binary {
    Value combine(Value a, Value b) {
        Pair made = new Pair();
        made.first = a;
        made.rest = b;
        return made;
    }
}

class Apply extends Binary {
    Value combine(Value a, Value b) { return a.apply(b); }
}

class Programs {
    // fib n = if n < 2 then n else fib (n - 1) + fib (n - 2)
    Term fibonacci(int argument) {
        int fib = 0;
        int n = 1;
        Term previous = call(fib, new Subtract().of(name(n), number(1)));
        Term earlier = call(fib, new Subtract().of(name(n), number(2)));
        Term body = choice(new Less().of(name(n), number(2)), name(n), new Add().of(previous, earlier));
        return define(fib, lambda(n, body), call(fib, number(argument)));
    }

    // sum (map (\x -> x * x) (range length))
    Term sumOfSquares(int length) {
        int range = 0;
        int map = 1;
        int sum = 2;
        int f = 3;
        int x = 4;
        Term longer = new Cons().of(name(x), call(range, new Subtract().of(name(x), number(1))));
        Term mapped = new Cons().of(call(f, head(x)), new Apply().of(call(map, name(f)), tail(x)));
        Term added = new Add().of(head(x), call(sum, tail(x)));
        Term square = lambda(x, new Multiply().of(name(x), name(x)));
        Term program = call(sum, new Apply().of(call(map, square), call(range, number(length))));
        program = define(sum, lambda(x, choice(name(x), added, number(0))), program);
        program = define(map, lambda(f, lambda(x, choice(name(x), mapped, new Term()))), program);
        return define(range, lambda(x, choice(name(x), longer, new Term())), program);
    }

    Term call(int function, Term argument) { return new Apply().of(name(function), argument); }

    Term number(int value) {
        Literal made = new Literal();
        made.value = Int.of(value);
        return made;
    }

    Term name(int name) {
        Variable made = new Variable();
        made.name = name;
        return made;
    }

    Term head(int list) {
        Head made = new Head();
        made.list = name(list);
        return made;
    }

    Term tail(int list) {
        Tail made = new Tail();
        made.list = name(list);
        return made;
    }

    Term lambda(int parameter, Term body) {
        Lambda made = new Lambda();
        made.parameter = parameter;
        made.body = body;
        return made;
    }

    Term define(int name, Term value, Term body) {
        Define made = new Define();
        made.name = name;
        made.value = value;
        made.body = body;
        return made;
    }

    Term choice(Term test, Term yes, Term no) {
        Choice made = new Choice();
        made.test = test;
        made.yes = yes;
        made.no = no;
        return made;
    }
}
