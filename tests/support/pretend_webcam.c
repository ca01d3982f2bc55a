/* A V4L2 driver in user space, for LD_PRELOAD. The folder $PRETEND_DEV stands for /dev/video* and /dev/v4l.
 *
 * A file there is a webcam that is plugged in. It offers 320x240 and 640x480, at 10 or 30 frames a second, and
 * shows a bright bar that moves. Beside it, a file named "busy" makes it refuse to stream, and one named
 * "picture.jpg" makes it offer MJPEG: that picture, with every third frame broken.
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <limits.h>
#include <linux/videodev2.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define REAL(name) ((long (*)())dlsym(RTLD_NEXT, name))
enum { BUFFER_BYTES = 1 << 20, MOST_BUFFERS = 8 };

static struct {
  int fd, fps;
  unsigned width, format, frame, queue[MOST_BUFFERS], queued, taken;
} webcam = {.fd = -1};

static const char *beside(const char *name) {
  static __thread char path[PATH_MAX];
  snprintf(path, sizeof path, "%s/%s", getenv("PRETEND_DEV"), name);
  return path;
}

static int is_pretended(const char *path) {
  return path && (!strncmp(path, "/dev/video", 10) || !strncmp(path, "/dev/v4l", 8));
}

static const char *moved(const char *path) { return is_pretended(path) ? beside(path + strlen("/dev/")) : path; }

static int has(const char *name) { return !(int)REAL("access")(beside(name), F_OK); }

static int open_as(const char *function, const char *path, int flags, int mode) {
  int fd = REAL(function)(moved(path), flags, mode);
  if (fd >= 0 && is_pretended(path) && !ftruncate(fd, MOST_BUFFERS * BUFFER_BYTES)) {
    webcam.fd = fd, webcam.fps = 30, webcam.width = 320, webcam.format = V4L2_PIX_FMT_YUYV;
  }
  return fd;
}

int open(const char *path, int flags, int mode) { return open_as("open", path, flags, mode); }
int open64(const char *path, int flags, int mode) { return open_as("open64", path, flags, mode); }
int access(const char *path, int mode) { return REAL("access")(moved(path), mode); }
int stat64(const char *path, struct stat64 *out) { return REAL("stat64")(moved(path), out); }
int lstat64(const char *path, struct stat64 *out) { return REAL("lstat64")(moved(path), out); }
ssize_t readlink(const char *path, char *out, size_t size) { return REAL("readlink")(moved(path), out, size); }

int close(int fd) {
  if (fd == webcam.fd) webcam.fd = -1;
  return REAL("close")(fd);
}

static int fail(int error) { return errno = error, -1; }

static unsigned draw(unsigned char *pixels) {
  unsigned bytes = webcam.width * webcam.width * 3 / 4 * 2;
  if (webcam.format == V4L2_PIX_FMT_MJPEG) {
    FILE *file = fopen(beside("picture.jpg"), "rb");
    bytes = fread(pixels, 1, BUFFER_BYTES, file);
    fclose(file);
    if (webcam.frame % 3 == 2) memset(pixels, 0, bytes);
    return bytes;
  }
  for (unsigned at = 0; at < bytes; at += 2) {
    pixels[at] = (at / 2 + 2 * webcam.frame) % webcam.width < 32 ? 235 : 60;
    pixels[at + 1] = 128;
  }
  return bytes;
}

static int take_frame(struct v4l2_buffer *buffer) {
  static unsigned char pixels[BUFFER_BYTES];
  struct stat device;
  if (fstat(webcam.fd, &device) || !device.st_nlink) return fail(ENODEV);
  if (webcam.taken == webcam.queued) return fail(EAGAIN);
  usleep(1000000 / webcam.fps);
  buffer->index = webcam.queue[webcam.taken++ % MOST_BUFFERS];
  buffer->length = BUFFER_BYTES, buffer->bytesused = draw(pixels), buffer->flags = 0;
  long microseconds = 1000000L * ++webcam.frame / webcam.fps;
  buffer->timestamp = (struct timeval){1000 + microseconds / 1000000, microseconds % 1000000};
  return pwrite(webcam.fd, pixels, buffer->bytesused, buffer->index * BUFFER_BYTES) < 0 ? -1 : 0;
}

static int negotiate(struct v4l2_pix_format *format, int set) {
  if (set) {
    int compressed = format->pixelformat == V4L2_PIX_FMT_MJPEG && has("picture.jpg");
    webcam.format = compressed ? V4L2_PIX_FMT_MJPEG : V4L2_PIX_FMT_YUYV;
    webcam.width = format->width < 480 ? 320 : 640;
  }
  *format = (struct v4l2_pix_format){
      .width = webcam.width, .height = webcam.width * 3 / 4, .pixelformat = webcam.format,
      .field = V4L2_FIELD_NONE, .bytesperline = 2 * webcam.width, .sizeimage = BUFFER_BYTES};
  return 0;
}

static int pace(struct v4l2_captureparm *rate, int set) {
  if (set) webcam.fps = rate->timeperframe.denominator < 20 * rate->timeperframe.numerator ? 10 : 30;
  rate->capability = V4L2_CAP_TIMEPERFRAME;
  rate->timeperframe = (struct v4l2_fract){1, webcam.fps};
  return 0;
}

int ioctl(int fd, unsigned long wide_request, void *data) {
  if (fd < 0 || fd != webcam.fd) return REAL("ioctl")(fd, wide_request, data);
  unsigned request = wide_request;
  struct v4l2_buffer *buffer = data;
  switch (request) {
    case VIDIOC_QUERYCAP:
      *(struct v4l2_capability *)data =
          (struct v4l2_capability){.capabilities = V4L2_CAP_VIDEO_CAPTURE | V4L2_CAP_STREAMING};
      return 0;
    case VIDIOC_G_FMT:
    case VIDIOC_S_FMT:
      return has("busy") ? fail(EBUSY) : negotiate(&((struct v4l2_format *)data)->fmt.pix, request == VIDIOC_S_FMT);
    case VIDIOC_G_PARM:
    case VIDIOC_S_PARM:
      return pace(&((struct v4l2_streamparm *)data)->parm.capture, request == VIDIOC_S_PARM);
    case VIDIOC_REQBUFS:
      webcam.queued = webcam.taken = 0;
      return ((struct v4l2_requestbuffers *)data)->count > MOST_BUFFERS ? fail(ENOMEM) : 0;
    case VIDIOC_QUERYBUF:
      buffer->length = BUFFER_BYTES, buffer->m.offset = buffer->index * BUFFER_BYTES;
      return 0;
    case VIDIOC_QBUF:
      webcam.queue[webcam.queued++ % MOST_BUFFERS] = buffer->index;
      return 0;
    case VIDIOC_DQBUF:
      return take_frame(buffer);
    case VIDIOC_STREAMON:
    case VIDIOC_STREAMOFF:
      return 0;
  }
  return fail(ENOTTY);
}
