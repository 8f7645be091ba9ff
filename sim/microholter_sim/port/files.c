// Imports and binary files, served from the folder that QEMU runs in.
#include <string.h>

#include "py/builtin.h"
#include "py/lexer.h"
#include "py/mperrno.h"
#include "py/mphal.h"
#include "py/reader.h"
#include "py/runtime.h"
#include "py/stream.h"

enum { MODE_READ = 1, MODE_WRITE = 5 };

typedef struct {
    mp_obj_base_t base;
    int handle;
} file_t;

static int host_open(const char *path, int mode) {
    return host_call(HOST_OPEN, (uintptr_t[]) {(uintptr_t)path, mode, strlen(path)});
}

// Semihosting answers with how many bytes were not moved.
static mp_uint_t transfer(int operation, int handle, const void *buffer, mp_uint_t size) {
    return size - host_call(operation, (uintptr_t[]) {handle, (uintptr_t)buffer, size});
}

static mp_uint_t file_read(mp_obj_t self, void *buffer, mp_uint_t size, int *error) {
    return transfer(HOST_READ, ((file_t *)self)->handle, buffer, size);
}

static mp_uint_t file_write(mp_obj_t self, const void *buffer, mp_uint_t size, int *error) {
    return transfer(HOST_WRITE, ((file_t *)self)->handle, buffer, size);
}

static mp_uint_t file_ioctl(mp_obj_t self, mp_uint_t request, uintptr_t argument, int *error) {
    if (request != MP_STREAM_CLOSE) {
        *error = MP_EINVAL;
        return MP_STREAM_ERROR;
    }
    return host_call(HOST_CLOSE, &((file_t *)self)->handle);
}

static const mp_stream_p_t file_stream = {.read = file_read, .write = file_write, .ioctl = file_ioctl};

static const mp_rom_map_elem_t file_methods_table[] = {
    {MP_ROM_QSTR(MP_QSTR_readinto), MP_ROM_PTR(&mp_stream_readinto_obj)},
    {MP_ROM_QSTR(MP_QSTR_write), MP_ROM_PTR(&mp_stream_write_obj)},
    {MP_ROM_QSTR(MP_QSTR___enter__), MP_ROM_PTR(&mp_identity_obj)},
    {MP_ROM_QSTR(MP_QSTR___exit__), MP_ROM_PTR(&mp_stream___exit___obj)},
};
static MP_DEFINE_CONST_DICT(file_methods, file_methods_table);
static MP_DEFINE_CONST_OBJ_TYPE(file_type, MP_QSTR_File, MP_TYPE_FLAG_NONE, protocol, &file_stream, locals_dict, &file_methods);

static file_t *open_file(const char *path, int mode) {
    file_t *file = mp_obj_malloc(file_t, &file_type);
    file->handle = host_open(path, mode);
    if (file->handle < 0) {
        mp_raise_OSError(MP_ENOENT);
    }
    return file;
}

mp_obj_t mp_builtin_open(size_t count, const mp_obj_t *arguments, mp_map_t *keywords) {
    return open_file(mp_obj_str_get_str(arguments[0]), mp_obj_str_get_str(arguments[1])[0] == 'w' ? MODE_WRITE : MODE_READ);
}
MP_DEFINE_CONST_FUN_OBJ_KW(mp_builtin_open_obj, 2, mp_builtin_open);

// Semihosting cannot stat, but it opens folders too, and only files have a dot in their name here.
mp_import_stat_t mp_import_stat(const char *path) {
    int handle = host_open(path, MODE_READ);
    if (handle < 0) {
        return MP_IMPORT_STAT_NO_EXIST;
    }
    host_call(HOST_CLOSE, &handle);
    return strchr(path, '.') ? MP_IMPORT_STAT_FILE : MP_IMPORT_STAT_DIR;
}

static mp_uint_t read_byte(void *file) {
    byte value;
    return file_read(file, &value, 1, NULL) ? value : MP_READER_EOF;
}

static void close_file(void *file) {
    mp_stream_close(file);
}

void mp_reader_new_file(mp_reader_t *reader, qstr path) {
    *reader = (mp_reader_t) {open_file(qstr_str(path), MODE_READ), read_byte, close_file};
}

mp_lexer_t *mp_lexer_new_from_file(qstr path) {
    mp_reader_t reader;
    mp_reader_new_file(&reader, path);
    return mp_lexer_new(path, reader);
}
