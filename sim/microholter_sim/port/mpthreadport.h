// There is one thread. Threads are configured only because the rp2 port pays for finding the current one's state.
typedef int mp_thread_mutex_t;
typedef int mp_thread_recursive_mutex_t;

extern struct _mp_state_thread_t *thread_states[2];
extern volatile int current_core;

static inline struct _mp_state_thread_t *mp_thread_get_state(void) {
    return thread_states[current_core];
}

static inline void mp_thread_set_state(struct _mp_state_thread_t *state) {
    thread_states[current_core] = state;
}

static inline void mp_thread_mutex_init(int *mutex) {
}

static inline int mp_thread_mutex_lock(int *mutex, int wait) {
    return 1;
}

static inline void mp_thread_mutex_unlock(int *mutex) {
}

static inline void mp_thread_recursive_mutex_init(int *mutex) {
}

static inline int mp_thread_recursive_mutex_lock(int *mutex, int wait) {
    return 1;
}

static inline void mp_thread_recursive_mutex_unlock(int *mutex) {
}
