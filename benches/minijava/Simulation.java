// A discrete-event simulation of a network of queues. The agenda is a skew heap of events.
class Simulation {
    Event agenda;
    int now;
    int seed;
    Station[] stations;
    int finished;
    int totalDelay;
    int repairs;

    public static void main(String[] args) {
        Simulation simulation = new Simulation();
        simulation.build(60);
        simulation.runUntil(1500000);
        System.out.println(simulation.finished);
        System.out.println(simulation.totalDelay);
        System.out.println(simulation.repairs);
    }

    void build(int count) {
        stations = new Station[count];
        for (int i = 0; i < count; i = i + 1) {
            Station station = new Station();
            switch (i % 3) {
                case 0:
                    station.waiting = new Fifo();
                    station.service = new Uniform();
                    break;
                case 1:
                    station.waiting = new Lifo();
                    station.service = new Bursty();
                    break;
                default:
                    station.waiting = new ShortestFirst();
                    station.service = new Distribution();
            }
            station.service.mean = 9 + i % 5;
            stations[i] = station;
            schedule(new Arrival(), station, random(100));
            schedule(new Breakdown(), station, random(5000));
        }
    }

    int random(int bound) {
        seed = seed * 1103515245 + 12345;
        return (seed / 256 + 8388608) % bound;
    }

    void schedule(Event event, Station station, int delay) {
        event.station = station;
        event.time = now + delay;
        agenda = Event.merge(agenda, event);
    }

    void runUntil(int end) {
        while (agenda.time < end) {
            Event next = agenda;
            agenda = Event.merge(next.left, next.right);
            now = next.time;
            next.happen(this);
        }
    }
}

class Event {
    int time;
    Station station;
    Event left;
    Event right;

    static Event merge(Event a, Event b) {
        if (a == null) return b;
        if (b == null) return a;
        if (b.time < a.time) return merge(b, a);
        Event merged = merge(a.right, b);
        a.right = a.left;
        a.left = merged;
        return a;
    }

    void happen(Simulation simulation) { }
}

class Arrival extends Event {
    void happen(Simulation simulation) {
        Job job = new Job();
        job.born = time;
        job.stepsLeft = 1 + simulation.random(7);
        station.accept(simulation, job);
        simulation.schedule(new Arrival(), station, 1 + simulation.random(140));
    }
}

class Transfer extends Event {
    Job job;

    void happen(Simulation simulation) { station.accept(simulation, job); }
}

class Departure extends Event {
    Job job;

    void happen(Simulation simulation) {
        station.isBusy = false;
        station.startNext(simulation);
        job.stepsLeft = job.stepsLeft - 1;
        if (job.stepsLeft == 0) {
            simulation.finished = simulation.finished + 1;
            simulation.totalDelay = simulation.totalDelay + time - job.born;
            return;
        }
        Transfer transfer = new Transfer();
        transfer.job = job;
        Station next = simulation.stations[simulation.random(simulation.stations.length)];
        simulation.schedule(transfer, next, 1 + simulation.random(5));
    }
}

class Breakdown extends Event {
    void happen(Simulation simulation) {
        station.isBroken = true;
        simulation.schedule(new Repair(), station, 50 + simulation.random(200));
    }
}

class Repair extends Event {
    void happen(Simulation simulation) {
        station.isBroken = false;
        station.startNext(simulation);
        simulation.repairs = simulation.repairs + 1;
        simulation.schedule(new Breakdown(), station, simulation.random(10000));
    }
}

class Job {
    int born;
    int stepsLeft;
}

class Station {
    Lifo waiting;
    Distribution service;
    boolean isBusy;
    boolean isBroken;

    void accept(Simulation simulation, Job job) {
        waiting.add(job);
        startNext(simulation);
    }

    void startNext(Simulation simulation) {
        if (isBusy || isBroken || waiting.isEmpty()) return;
        isBusy = true;
        Departure departure = new Departure();
        departure.job = waiting.take();
        simulation.schedule(departure, this, service.sample(simulation));
    }
}

class Distribution {
    int mean;

    int sample(Simulation simulation) { return mean; }
}

class Uniform extends Distribution {
    int sample(Simulation simulation) { return 1 + simulation.random(2 * mean - 1); }
}

class Bursty extends Distribution {
    int sample(Simulation simulation) {
        if (simulation.random(10) == 0) return 5 * mean;
        return mean / 2;
    }
}

class Link {
    Job job;
    Link next;

    static Link of(Job job, Link next) {
        Link made = new Link();
        made.job = job;
        made.next = next;
        return made;
    }
}

class Lifo {
    Link first;

    boolean isEmpty() { return first == null; }
    void add(Job job) { first = Link.of(job, first); }

    Job take() {
        Job job = first.job;
        first = first.next;
        return job;
    }
}

class Fifo extends Lifo {
    Link last;

    void add(Job job) {
        Link link = Link.of(job, null);
        if (isEmpty()) first = link;
        else last.next = link;
        last = link;
    }
}

class ShortestFirst extends Lifo {
    void add(Job job) { first = insert(job, first); }

    Link insert(Job job, Link rest) {
        if (rest == null || job.stepsLeft < rest.job.stepsLeft) return Link.of(job, rest);
        return Link.of(rest.job, insert(job, rest.next));
    }
}
