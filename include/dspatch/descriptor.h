/* The C form of a node type: all that passes between the engine and a node, built in or loaded.
 * Node authors use node.hpp, which makes these from a class.
 *
 * [user] calls may allocate and fail. [audio] calls may not allocate, lock or do I/O.
 * Structures that the host makes grow only at their end. A descriptor states its own size. */
#ifndef DSPATCH_DESCRIPTOR_H
#define DSPATCH_DESCRIPTOR_H

/* NOLINTBEGIN(modernize-*): this header is C. */
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* A host takes nodes of its own version and of all earlier ones. */
enum { DSPATCH_ABI = 2 };

/* ---- The table ---- */

enum dspatch_kind {
    DSPATCH_AUDIO_IN,
    DSPATCH_AUDIO_OUT,
    DSPATCH_EVENT_IN,
    DSPATCH_EVENT_OUT,
    DSPATCH_VALUE_IN,
    DSPATCH_VALUE_OUT,
    DSPATCH_BODIES, /* the names of `fewest` to `most` bodies */
    DSPATCH_NUMBER,
    DSPATCH_LIST, /* `fewest` to `most` numbers */
    DSPATCH_SWITCH,
    DSPATCH_CHOICE,
    DSPATCH_TEXT,
    DSPATCH_PATH,
    DSPATCH_TREE /* any nesting of lists and maps */
};

enum dspatch_flag {
    DSPATCH_JOINT = 1,      /* an input that sums any number of wires */
    DSPATCH_DEFERRED = 2,   /* an input that `emit` does not need */
    DSPATCH_NOTES = 4,      /* an event input that, unwired in a voice, hears the note start and end */
    DSPATCH_MOVABLE = 8,    /* a number or list that may change while running */
    DSPATCH_PER_EVENT = 16, /* a movable parameter that an event's field overrides for that event */
    DSPATCH_REQUIRED = 32,
    DSPATCH_WHOLE = 64,
    DSPATCH_FORMULA = 128 /* text whose $params become $1, $2...: the elements of the movable list after it */
};

typedef struct dspatch_entry {
    const char* name;
    const char* help;
    uint32_t kind;
    uint32_t flags;
    const char* unit; /* an SI symbol, "ratio" (which takes dB) or "" */
    double low, high;
    double initial[3];
    uint32_t initial_count, fewest, most;
    const char* text; /* a choice's options, separated by spaces and the default first; a text's default */
} dspatch_entry;

/* ---- What ports carry. `ports[i]` belongs to entry i; derived ports follow the table's. ---- */

/* An audio port or movable number; for a movable list, the first of an array. Sample i is
 * samples[i * step], so step 0 marks a constant. A node sets the step of each output in every block.
 * Where step is 1, up to DSPATCH_PADDING samples past the block's end may be read and written. */
typedef struct dspatch_signal {
    double* samples;
    size_t step;
} dspatch_signal;

enum { DSPATCH_PADDING = 8 };

/* The key is the 64-bit FNV-1a hash of the field's name, plus the index for an element of a list. */
typedef struct dspatch_field {
    uint64_t key;
    double value;
} dspatch_field;

/* An event input points to a pointer to the block's first event. Events last until the block ends. */
typedef struct dspatch_event {
    int64_t time;
    const dspatch_field* fields;
    size_t count;
    const struct dspatch_event* next;
} dspatch_event;

/* An event output. Times may not step back. `send` gives 0 when the outbox is full. */
typedef struct dspatch_outbox {
    int (*send)(struct dspatch_outbox*, int64_t time, const dspatch_field* fields, size_t count);
} dspatch_outbox;

/* With no `copy` the value lies in `bytes`; otherwise `pointer` owns it. */
typedef struct dspatch_value_type {
    const char* name;
    size_t size;
    void* (*copy)(const void*);
    void (*destroy)(void*);
} dspatch_value_type;

/* A value port. It is empty unless `tick` is the count of the present tick. */
typedef struct dspatch_value {
    const dspatch_value_type* type;
    uint64_t tick;
    union {
        void* pointer;
        unsigned char bytes[16];
    } held;
} dspatch_value;

typedef struct dspatch_tick {
    size_t frames;
    int64_t time;   /* of the first frame, in samples at the node's rate */
    uint64_t count; /* of ticks, from 1 */
} dspatch_tick;

/* ---- Bodies. A time step is: predict, excite, solve, commit, listen. ---- */

typedef struct dspatch_place {
    double at[3]; /* fractions of the body, 0 to 1 */
    uint32_t interpolate;
    uint32_t polarisation;
} dspatch_place;

/* Displacement at the level being computed and at the two before it. */
typedef struct dspatch_motion {
    double next, now, before;
} dspatch_motion;

/* A law's force, and its derivative by the `next` that the law was shown. */
typedef struct dspatch_response {
    double force, slope;
} dspatch_response;

/* All [audio]. `weights` is `point_bytes` of storage, kept by the point's user and filled by `locate`. */
typedef struct dspatch_body_calls {
    /* Also [user], while the body runs: it reads only what `prepare` fixed. */
    void (*locate)(const void* self, const dspatch_place*, void* weights);
    /* Starts a step with the free update. Gives 1 if yields differ from the last step's. */
    int (*predict)(void* self, const dspatch_tick*, void* const* ports, size_t frame);
    dspatch_motion (*read)(const void* self, const void* weights);
    void (*push)(void* self, const void* weights, double newtons);
    /* How far `next` moves at one point for a newton at another. */
    double (*yield)(const void* self, const void* read_at, const void* pushed_at);
    double (*energy)(const void* self);
    /* May be null. Between steps, shifts the newest level and leaves the one before it. */
    void (*displace)(void* self, const void* weights, double metres);
    /* May be null. Updates the body from the final forces. */
    void (*commit)(void* self);
    /* May be null. [user] A narrower interface by name, for what is not a point force; null if unknown. */
    void* (*extension)(void* self, const char* name);
} dspatch_body_calls;

typedef struct dspatch_body {
    void* self;
    const dspatch_body_calls* calls;
    size_t point_bytes;
    uint32_t dimensions, polarisations;
    double impedance; /* N s/m: the peak force of a short strike over the speed that it leaves */
} dspatch_body;

typedef struct dspatch_point {
    const dspatch_body* body;
    void* weights;
    uint32_t moved; /* set by the point's user after `locate`, cleared by the engine */
} dspatch_point;

enum dspatch_activity {
    DSPATCH_IDLE,    /* not called again in this block; outputs are silent */
    DSPATCH_PASSIVE, /* does nothing to a body at rest, and its outputs are then silent */
    DSPATCH_DRIVING
};

/* A node on one or more bodies. All [audio]; any but `begin` may be null. */
typedef struct dspatch_attachment_calls {
    /* Starts a block and gives a dspatch_activity. */
    int (*begin)(void* self, const dspatch_tick*, void* const* ports);
    /* Between steps, before the bodies predict. */
    void (*lead)(void* self, const dspatch_tick*, void* const* ports, size_t frame);
    /* Moves points and applies known forces. */
    void (*excite)(void* self, const dspatch_tick*, void* const* ports, size_t frame);
    /* The force f that the law gives when its points end at motion.next + yield * f. Changes nothing. */
    dspatch_response (*respond)(const void* self, size_t law, dspatch_motion motion, double yield);
    /* The force that was applied, and the motion that includes it. */
    void (*accept)(void* self, size_t law, dspatch_motion motion, double force);
    /* Acts after the laws, in the order declared, on what the others left. */
    void (*correct)(void* self, const dspatch_tick*, void* const* ports, size_t frame);
    void (*listen)(void* self, const dspatch_tick*, void* const* ports, size_t frame);
} dspatch_attachment_calls;

/* ---- Preparing ---- */

enum dspatch_data_kind { DSPATCH_IS_NUMBER, DSPATCH_IS_TEXT, DSPATCH_IS_LIST, DSPATCH_IS_MAP };

typedef struct dspatch_data {
    uint32_t kind;
    double number; /* also a switch, and the index of a choice */
    const char* text;
    const char* key; /* of an item in a map */
    const struct dspatch_data* items;
    size_t count;
} dspatch_data;

typedef struct dspatch_setting {
    dspatch_data value;
    double most; /* the highest value that the patch gives it at any time; infinite when it, or an output, is
                    wired */
    uint32_t given;
} dspatch_setting;

/* Lasts as long as the node. */
typedef struct dspatch_host {
    /* [audio] Asks for a call of `service`. */
    void (*request_service)(struct dspatch_host*);
    /* [user, within `service`] Hands numbers to the program that runs the engine. */
    void (*report)(struct dspatch_host*, const double* values, size_t count);
    /* [user, or in a job] Tells the user of a fault that the running node has met and played through. */
    void (*warn)(struct dspatch_host*, const char* message);
    /* [user, or in a job] Calls `run` for each index below `count`, on as many threads as the engine may use.
     * Indices are handed out in rising order, and all are done on return. */
    void (*parallel_for)(struct dspatch_host*, size_t count, void (*run)(void* context, size_t index),
                         void* context);
} dspatch_host;

/* Slow work for a running node, which may allocate. It lasts as long as the node, and ends before `destroy`.
 * It runs on a background thread, or in the host's dispatch if the engine may start none. An offline engine
 * runs it within `start`, so that its result lands on an exact sample. */
typedef struct dspatch_job {
    /* [audio] Does nothing while the job is busy. */
    void (*start)(struct dspatch_job*);
    /* [audio] Once this gives 0, all that the job wrote may be read. */
    int (*is_busy)(const struct dspatch_job*);
    /* [in the job] The node is being destroyed, so the result is not wanted. */
    int (*is_cancelled)(const struct dspatch_job*);
} dspatch_job;

/* `length` taps, at least one, for each channel in turn. */
typedef struct dspatch_taps {
    const double* samples;
    size_t channels, length;
} dspatch_taps;

/* Convolves one input with several channels of taps, with no latency. It lasts as long as the node. */
typedef struct dspatch_convolver {
    /* [audio] Gives 0, and writes nothing, if the result is silent. Input and outputs need their padding. */
    int (*process)(struct dspatch_convolver*, const dspatch_signal* in, size_t frames,
                   double* const* outputs);
    /* [audio] Forgets the input, and keeps the newest taps. */
    void (*reset)(struct dspatch_convolver*);
    /* [audio] Frames until the last input has rung out. */
    size_t (*tail)(const struct dspatch_convolver*);
    /* [user, or in a job] Fades over `fade` frames to taps with as many channels, which also apply to the
     * input so far. Taps beyond `longest` are dropped. Gives 0 while it is changing, or if memory is short.
     */
    int (*replace)(struct dspatch_convolver*, const dspatch_taps*, size_t fade);
    /* [audio, or in a job] Whether the last `replace` is still to finish. */
    int (*is_changing)(const struct dspatch_convolver*);
} dspatch_convolver;

/* Lasts for the call. An `entry` past the table's end stands for the whole node. */
typedef struct dspatch_setup {
    double rate;
    size_t max_frames;
    const dspatch_setting* settings; /* by entry */
    const dspatch_body* const* bodies;
    size_t body_count;
    dspatch_host* host;
    dspatch_body* body; /* a body fills in its own from `point_bytes` on */
    double cost;        /* set by the node: nanoseconds a frame */
    uint32_t defers;    /* set by the node: it can give a frame before it needs its deferred inputs */

    void (*fail)(struct dspatch_setup*, size_t entry, const char* message);
    void (*warn)(struct dspatch_setup*, size_t entry, const char* message);
    /* Within `derive_ports` only. */
    void (*add_port)(struct dspatch_setup*, uint32_t kind, uint32_t flags, const char* name);
    /* Narrows what a movable parameter may be set to: its highest value, and a list's length (or 0). */
    void (*narrow)(struct dspatch_setup*, size_t entry, double high, size_t count);
    /* A force that pushes `plus` up and `minus` (which may be null) down. Laws count from 0. */
    void (*add_law)(struct dspatch_setup*, dspatch_point* plus, dspatch_point* minus);
    /* Read-only data that the engine's nodes hold in common; made on first use, null if that fails. */
    const void* (*share)(struct dspatch_setup*, const char* key, void* (*make)(void* context), void* context,
                         void (*destroy)(void*));

    /* As `fail`, at one item within a tree. */
    void (*fail_at)(struct dspatch_setup*, size_t entry, const dspatch_data* item, const char* message);
    /* Within `create` only. These give null if memory is short. The taps are copied. */
    dspatch_job* (*add_job)(struct dspatch_setup*, void (*run)(void* context), void* context);
    dspatch_convolver* (*add_convolver)(struct dspatch_setup*, const dspatch_taps*, size_t longest);
} dspatch_setup;

typedef void (*dspatch_process)(void* self, const dspatch_tick*, void* const* ports);

enum dspatch_trait {
    DSPATCH_CONSUMER = 1, /* runs even when nothing reads its outputs */
    DSPATCH_ENVELOPE = 2  /* keeps its voice sounding for its `tail` after the note ends */
};

typedef struct dspatch_descriptor {
    uint32_t abi, size;
    const char* name;
    const char* help;
    const dspatch_entry* entries;
    size_t entry_count;
    uint32_t traits;

    /* [user] `create` makes and prepares a node; it calls `fail` and gives null if it cannot. */
    void* (*create)(dspatch_setup*);
    void (*destroy)(void* self);
    /* [audio] Returns the node to its state after `create`. */
    void (*reset)(void* self);
    /* [audio] Null for bodies and attachments. */
    dspatch_process process;

    /* Each of the rest may be null. */
    void (*derive_ports)(dspatch_setup*);

    /* [audio] In a loop, `emit` writes the outputs and `absorb` later takes the deferred inputs, at most
     * `ahead` frames at a time. `ahead` sees each parameter as the least that it will be in the block. */
    size_t (*ahead)(const void* self, const dspatch_tick*, void* const* ports);
    dspatch_process emit, absorb;

    const dspatch_body_calls* body;
    const dspatch_attachment_calls* attachment;
    /* [audio] Asked at fixed sample counts. When all of an island agree, its bodies are reset and sleep. */
    int (*is_quiet)(void* self);

    /* [audio] Frames of sound that it still owes, were its inputs and its note to end now. */
    int64_t (*tail)(const void* self);
    /* [audio] Writes up to `capacity` numbers on a topic, and gives how many there are. */
    size_t (*inspect)(const void* self, const char* topic, double* values, size_t capacity);
    /* [user] Runs while the node does. */
    void (*service)(void* self);

    /* [audio] For an attachment: called once a step, after the laws and before `correct`, with the island's
     * nodes of this type that are not idle and whose laws feel no other node's, in the order declared. So
     * they can share vector lanes. */
    void (*act_together)(void* const* selves, size_t count);
} dspatch_descriptor;

/* A plugin exports this as `dspatch_plugin`. It gives descriptors by index, then null. */
typedef const dspatch_descriptor* (*dspatch_plugin_entry)(size_t index);

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*) */

#endif
