/* The engine, for C and for other languages. engine.hpp says more of each call.
 *
 * One thread, the [user]'s, loads and edits an engine; one, which may be the same, is its [audio] thread.
 * Engines share nothing. Text is UTF-8, and settings are YAML as in a patch: "{freq: 800Hz, q: 2}".
 *
 * A call that can fail gives 0 or null. If its `error` is not null, it then puts a message there, with a line
 * for each fault, to be passed to dspatch_free. No exception leaves any call. */
#ifndef DSPATCH_H
#define DSPATCH_H

/* NOLINTBEGIN(modernize-*): this header is C. */
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct dspatch_engine dspatch_engine;
typedef struct dspatch_edit dspatch_edit;
struct dspatch_descriptor;

enum dspatch_gpu { DSPATCH_GPU_OFF, DSPATCH_GPU_AUTO, DSPATCH_GPU_EMULATE };

/* Zero is the default of every field but `size`. Later releases add fields only at the end. */
typedef struct dspatch_options {
    size_t size;                                   /* sizeof(dspatch_options) */
    double rate;                                   /* in place of the patch's */
    size_t max_block;                              /* the samples do not depend on it */
    size_t threads;                                /* a ceiling that counts the caller */
    int offline;                                   /* nothing waits for the sound, as in a render to a file */
    int gpu;                                       /* a dspatch_gpu */
    const char* params;                            /* a map of values for the patch's params */
    const char* const* plugins;                    /* shared libraries to load; null ends the list */
    const struct dspatch_descriptor* const* types; /* the host's own node types; null ends the list */
    /* Called while a patch loads, and within dspatch_dispatch. */
    void (*on_warning)(void* context, const char* text);
    /* Called within dspatch_dispatch, with what nodes such as `meter` report. */
    void (*on_report)(void* context, const char* node, const double* values, size_t count);
    void* context;
} dspatch_options;

const char* dspatch_version(void);
void dspatch_free(char* error);

/* ---- Loading [user]. `options` may be null. To build a circuit in code, parse "{}" and edit that. ---- */

dspatch_engine* dspatch_load(const char* file, const dspatch_options* options, char** error);
dspatch_engine* dspatch_parse(const char* yaml, const dspatch_options* options, char** error);
/* While nothing renders, and no edit is open. Takes null too. */
void dspatch_close(dspatch_engine*);

/* As of the last commit. */
size_t dspatch_channels(const dspatch_engine*);
size_t dspatch_inputs(const dspatch_engine*);
/* The peak that the patch asks a rendered file to be scaled to; 0 if it asks for none. */
double dspatch_normalize(const dspatch_engine*);

/* [any thread] */
double dspatch_rate(const dspatch_engine*);
int64_t dspatch_now(const dspatch_engine*);

/* ---- Rendering ---- */

/* [audio] Any number of frames, into one buffer a channel. Channels that the patch lacks are silent, and so
 * are inputs that are not given. These never allocate or lock. */
void dspatch_render(dspatch_engine*, float* const* outputs, size_t output_count, size_t frames,
                    const float* const* inputs, size_t input_count);
void dspatch_render_double(dspatch_engine*, double* const* outputs, size_t output_count, size_t frames,
                           const double* const* inputs, size_t input_count);

/* [user, as the audio thread too] Renders a new engine as patchrun does: for the patch's duration, or until
 * it is silent. `take` receives the sound in pieces, before any normalizing, and gives 0 to stop early. */
int dspatch_render_piece(dspatch_engine*,
                         int (*take)(void* context, const double* const* channels, size_t frames),
                         void* context, char** error);

/* ---- Looking after an engine [user] ---- */

/* Frees what edits left behind, and runs the callbacks. */
int dspatch_dispatch(dspatch_engine*, char** error);
/* Readable when dspatch_dispatch has work; -1 if there is no descriptor to be had. */
int dspatch_file_descriptor(dspatch_engine*);
/* Waits until the audio thread has taken up every commit, then dispatches. Fails when the time is up. */
int dspatch_wait(dspatch_engine*, int milliseconds, char** error);
/* Fails if a node has given NaN or infinity. The engine silences and resets such a node, and plays on. */
int dspatch_check(const dspatch_engine*, char** error);
/* While nothing renders. `count` brings the room in `values`, and takes how many numbers the node has. */
int dspatch_inspect(const dspatch_engine*, const char* node, const char* topic, double* values, size_t* count,
                    char** error);

/* ---- Editing [user]. All of an edit lands on one sample, or none does. Faults wait for the commit. ---- */

/* Null if memory is short, which the calls below take as a fault. */
dspatch_edit* dspatch_edit_begin(dspatch_engine*);
/* Each of these two ends the edit. */
int dspatch_edit_commit(dspatch_edit*, char** error);
void dspatch_edit_discard(dspatch_edit*);

/* `settings` and `fields` may be null. */
void dspatch_edit_add(dspatch_edit*, const char* node, const char* type, const char* settings);
void dspatch_edit_remove(dspatch_edit*, const char* node);
void dspatch_edit_wire(dspatch_edit*, const char* chain);
void dspatch_edit_unwire(dspatch_edit*, const char* chain);
void dspatch_edit_configure(dspatch_edit*, const char* node, const char* settings);
/* Takes a file as the new version of the whole patch. Nodes that are the same in it keep their state. */
void dspatch_edit_replace(dspatch_edit*, const char* file, const char* params);

/* What is asked for after this call happens on that frame, or at once if it has passed. */
void dspatch_edit_at(dspatch_edit*, int64_t frame);
/* The node "" stands for the patch's own params. */
void dspatch_edit_set(dspatch_edit*, const char* node, const char* values, double ramp_seconds);
void dspatch_edit_send(dspatch_edit*, const char* node, const char* fields);
void dspatch_edit_suspend(dspatch_edit*, const char* node);
void dspatch_edit_resume(dspatch_edit*, const char* node);
/* Takes up to `capacity` of a running node's numbers on a topic, and hands them over in dspatch_dispatch. */
void dspatch_edit_read(dspatch_edit*, const char* node, const char* topic, size_t capacity,
                       void (*receive)(void* context, const double* values, size_t count), void* context);

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*) */

#endif
